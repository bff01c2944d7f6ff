# What the test, CI and benchmark scripts need installed. Source this file.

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

# Makes a Python environment in the folder $1, with the other arguments installed.
python_environment() {
    local folder=$1
    shift
    [ -x "$folder/bin/pip" ] || python3 -m venv "$folder"
    "$folder/bin/pip" install --quiet "$@"
}
