# shellcheck shell=bash
# What the scripts share. Sourcing it changes to the top of the source tree.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

build_packages=(
    gcc libc6-dev gettext meson ninja-build pkgconf
    libglib2.0-dev libjson-glib-dev libnfc-dev libssl-dev libsystemd-dev
)

say() {
    printf '%s\n' "$*" >&2
}

die() {
    say "${0##*/}: $*"
    exit 1
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "there is no sudo; run this as root first: $*"
    fi
}

# Installs what building needs and the named Debian packages, as far as they are missing.
need_packages() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null; then
        say "This is not Debian, so nothing is installed. Needed: ${build_packages[*]} $*"
        return
    fi
    for package in "${build_packages[@]}" "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    say "Installing the missing packages: ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# The same, with what the tests need.
need_test_packages() {
    need_packages check polkitd dbus-daemon systemd libnfc-bin libnfc-examples mrtdreader \
        procps strace dbus-system-bus-common libeac-dev xsltproc docbook-xsl \
        gobject-introspection libgirepository1.0-dev python3-gi jq "$@"
}

# build FOLDER [MESON OPTION]...  Quiet unless it fails.
build() {
    local folder=$1 log again=()
    shift
    say "Building in $folder"
    [[ -e $folder/build.ninja ]] && again=(--reconfigure)
    if ! log=$(meson setup "${again[@]}" "$folder" "$@" 2>&1 && ninja -C "$folder" 2>&1); then
        say "$log"
        die "the build failed"
    fi
}

# run_tests FOLDER
run_tests() {
    local folder=$1
    # The tests mostly wait for each other, so more run at once than there are cores.
    meson test -C "$folder" --no-rebuild --print-errorlogs --num-processes $((2 * $(nproc))) ||
        return
    # Sums up what each check program printed.
    awk -F '[ ,]+' '/^[0-9]+%: Checks: / { all += $3; bad += $5 + $7 }
        END { print all - bad " passed, " bad " failed" }' "$folder/meson-logs/testlog.txt"
}

# Background jobs, which stop_all ends.
started=()
stop_all() {
    local i
    # Last started, first stopped: a daemon goes before its bus and its reader.
    for ((i = ${#started[@]} - 1; i >= 0; i--)); do
        kill "${started[i]}" 2>/dev/null || continue
        wait "${started[i]}" || true
    done
    started=()
}
