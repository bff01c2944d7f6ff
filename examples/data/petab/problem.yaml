# A receptor that is switched on and off, seen at two doses. The measurements are synthetic, with log-normal errors of 10%.
format_version: 1
parameter_file: parameters.tsv
problems:
  - sbml_files: [model.xml]
    condition_files: [conditions.tsv]
    observable_files: [observables.tsv]
    measurement_files: [measurements.tsv]
