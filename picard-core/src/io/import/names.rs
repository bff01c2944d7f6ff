//! How the name of a column is compared with that of a value.

/// The names of the Greek letters, in their order.
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau \
    upsilon phi chi psi omega";
/// The letters that a word needs for one slip to count, for that to be in its first letter too, and for two slips.
const LETTERS: [usize; 3] = [3, 6, 8];

/// A name as it is compared. The sign for micro is also the letter mu.
pub(super) fn folded(name: &str) -> String {
    name.to_lowercase().replace('\u{b5}', "\u{3bc}")
}

/// `name` without the unit of `dose (mg)` or `dose [mg]`, or the `#` of a comment.
pub(super) fn without_unit(name: &str) -> &str {
    let name = name.trim_start_matches(['#', ' ']);
    let unit =
        name.rfind(['(', '[']).filter(|_| name.ends_with([')', ']']) && !name.starts_with("d("));
    let is_subscript = |at: usize| {
        name[at + 1..name.len() - 1].parse::<usize>().is_ok() && !name[..at].ends_with(' ')
    };
    unit.filter(|&at| !is_subscript(at)).map_or(name, |at| name[..at].trim_end())
}

/// The words of `name`, with Greek letters spelled out.
pub(super) fn words(name: &str) -> Vec<String> {
    let spelled = |letter: char| {
        let place = (letter as usize).checked_sub('α' as usize);
        place
            .and_then(|place| GREEK.split_whitespace().nth(place))
            .map_or(letter.to_string(), str::to_owned)
    };
    let name = folded(name);
    let words = name.split(|it: char| !it.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(|word| word.chars().map(spelled).collect()).collect()
}

/// Whether a column whose name has the `words` may be meant for the value of the words `wanted`: it is spelled otherwise,
/// cut short, or has more words.
pub(super) fn is_near(words: &[String], wanted: &[String]) -> bool {
    let wanted = wanted.concat();
    let letters = |word: &str| word.chars().filter(|it| it.is_alphabetic()).count();
    let is_slip = |word: &str| {
        let digits = |word: &str| String::from_iter(word.matches(char::is_numeric));
        let allowed = match letters(word).max(letters(&wanted)) {
            count if count >= LETTERS[2] => 2,
            count if count >= LETTERS[1] => 1,
            count => {
                usize::from(count >= LETTERS[0] && word.chars().next() == wanted.chars().next())
            }
        };
        let is_cut = letters(word) >= LETTERS[0] && wanted.starts_with(word);
        // A symbol is often written with a subscript, as `Vd` for `V`.
        let has_subscript =
            word != "id" && word.strip_prefix(&wanted).is_some_and(|it| it.len() == 1);
        word.len() <= wanted.len() + 8
            && digits(word) == digits(&wanted)
            && (is_cut || has_subscript || strsim::osa_distance(word, &wanted) <= allowed)
    };
    let mut beginning = String::new();
    words.iter().any(|word| {
        beginning += word;
        is_slip(&beginning) || (letters(word) > 1 && *word == wanted)
    })
}

/// The first and the last element of the array among `known`, of which the unknown `name` seems to be an element. If it `may_be_bare`,
/// it need have no subscript.
pub(super) fn stray_element<'a>(
    name: &str,
    known: &'a [String],
    may_be_bare: bool,
) -> Option<[&'a String; 2]> {
    let (stem, rest) = name.split_once('[').unwrap_or((name, ""));
    let is_element = rest.trim_start().starts_with(|first: char| first.is_ascii_digit());
    let stem = folded(stem);
    let mut elements = known
        .iter()
        .filter(|other| other.split_once('[').is_some_and(|other| folded(other.0) == stem));
    let first = elements.next().filter(|_| is_element || may_be_bare)?;
    Some([first, elements.next_back().unwrap_or(first)])
}
