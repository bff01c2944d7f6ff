# What the test, CI and benchmark scripts need installed. Source this file.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Installs those of the named Debian packages that are missing.
install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "No apt-get here: make sure that you have the equivalents of: $*" >&2
        return
    fi
    local missing=() package sudo=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}"
}

# Installs the software Vulkan driver on a Linux machine that has no adapter.
ensure_vulkan() {
    [ "$(uname)" = Linux ] || return 0
    install_packages libvulkan1 vulkan-tools
    if ! vulkaninfo --summary 2>/dev/null | grep deviceName >/dev/null; then
        install_packages mesa-vulkan-drivers
    fi
}

# If the only adapter is a software one and micromamba is at hand, uses conda-forge's from here on. It compiles the
# tests' shaders about twice as fast as that of Debian 12. It goes to target/, not into the system.
prefer_recent_lavapipe() {
    local folder=$PWD/target/lavapipe adapters
    local driver=$folder/share/vulkan/icd.d/lvp_icd.$(uname -m).json
    [ "$(uname)" = Linux ] && [ -z "${VK_ICD_FILENAMES-}${VK_DRIVER_FILES-}" ] || return 0
    adapters=$(vulkaninfo --summary 2>/dev/null | grep deviceName) || return 0
    ! grep -qv llvmpipe <<<"$adapters" && command -v micromamba >/dev/null || return 0
    [ -f "$driver" ] || micromamba create --quiet --yes --prefix "$folder" --channel conda-forge 'mesa-lavapipe=26' || true
    if VK_ICD_FILENAMES=$driver vulkaninfo --summary 2>/dev/null | grep driverInfo; then
        export VK_ICD_FILENAMES=$driver
    else
        echo "conda-forge's lavapipe does not run here, so the tests use the system's." >&2
    fi
}

# Whether this processor is known to have the AVX-512 that the CPU back end uses.
has_avx512() {
    grep -qs avx512_vbmi2 /proc/cpuinfo
}

# Whether it is an x86 processor that is known to lack it.
lacks_avx512() {
    [ "$(uname -sm)" = "Linux x86_64" ] && ! has_avx512
}

# Runs a command that builds without the code for AVX-512 where no test could run that. It is a third of the build.
for_this_processor() {
    local flags=${RUSTFLAGS-}
    if lacks_avx512; then
        flags+=" --cfg disable_dispatch_avx512"
    fi
    RUSTFLAGS=$flags "$@"
}

cargo_test() {
    for_this_processor cargo test --locked "$@"
}

# Runs a command that builds the Python package for a test. All such builds share what they can.
for_wheel() {
    CARGO_TARGET_DIR=$checkout/target/python for_this_processor "$@"
}

# Prints the README's first block of code in the language $1.
readme_block() {
    awk -v fence='```'"$1" '$0 == fence { inside = 1; next } inside && /^```/ { exit } inside' "$checkout/README.md"
}

# The tests of all packages and features. The core is optimized, and checks each access to its workspace.
test_all() {
    cargo_test --workspace --all-features "$@"
}

# The tests of the program $1 on the CPU, in a release build with Cargo's defaults.
test_release() {
    cargo_test --release --package picard-tests --no-default-features --test "$@"
}

# Makes a Python environment in the folder $1, with the other arguments installed.
python_environment() {
    local folder=$1
    shift
    [ -x "$folder/bin/pip" ] || python3 -m venv "$folder"
    "$folder/bin/pip" install --quiet "$@"
}
