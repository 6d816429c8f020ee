# shellcheck shell=bash
# What the scripts share. Sourcing it changes to the top of the source tree.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

build_packages=(
    gcc libc6-dev gettext iso-codes meson ninja-build pkgconf
    libglib2.0-dev libjson-glib-dev libnfc-dev libpcsclite-dev libseccomp-dev libssl-dev libsystemd-dev
)

# What examples/desktop.py needs when it runs from a build folder.
desktop_packages=(
    gobject-introspection libgirepository1.0-dev python3-gi gir1.2-adw-1 fonts-dejavu-core librsvg2-common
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
    # One source that fails, or an update that runs by itself, need not stop the installation.
    as_root apt-get update -qq || say "Going on with the package lists as they are"
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=120 \
        install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# The same, with what the tests need.
need_test_packages() {
    need_packages check polkitd dbus-daemon systemd libnfc-bin libnfc-examples mrtdreader \
        procps strace dbus-system-bus-common libeac-dev xsltproc docbook-xsl \
        gi-docgen \
        jq pcscd vsmartcard-vpcd xvfb \
        "${desktop_packages[@]}" "$@"
}

# Whether the tool has the version of Debian 12, with which the sources are kept free of findings.
# Another version has other opinions, which are no fault of the user's.
is_reference() {
    local version
    case $1 in
    *cc) version=12 ;;
    clang-format | clang-tidy) version=14 ;;
    mypy) version=1.0 ;;
    shellcheck) version=0.9 ;;
    esac
    [[ $("$1" --version 2>/dev/null) == *" $version."* ]]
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
    # The tests mostly wait for each other, so more run at once than there are cores.
    local folder=$1 jobs=$((3 * $(nproc)))
    meson test -C "$folder" --no-rebuild --print-errorlogs --num-processes $((jobs < 16 ? jobs : 16)) ||
        return
    # Sums up what each check program printed.
    awk -F '[ ,]+' '/^[0-9]+%: Checks: / { all += $3; bad += $5 + $7 }
        END { print all - bad " passed, " bad " failed" }' "$folder/meson-logs/testlog.txt"
}

# Background jobs, which stop_all ends.
started=()
in_background() {
    "$@" </dev/null &
    started+=($!)
}

# await PROGRAM [ARGUMENT]...  Repeats it until it succeeds. Fails after 20 s, or as soon as the
# latest background job has ended.
await() {
    local end=$((SECONDS + 20))
    until timeout --foreground --kill-after 1 5 "$@" &>/dev/null; do
        ((SECONDS < end)) && kill -0 "${started[-1]}" 2>/dev/null || return
        sleep 0.05
    done
}

# limited PROGRAM [ARGUMENT]...  Runs it for at most 90 s.
limited() {
    timeout --verbose --foreground --kill-after 5 90 "$@"
}

stop_all() {
    local i end
    # Last started, first stopped: a daemon goes before its bus and its reader.
    for ((i = ${#started[@]} - 1; i >= 0; i--)); do
        kill "${started[i]}" 2>/dev/null || continue
        end=$((SECONDS + 10))
        while kill -0 "${started[i]}" 2>/dev/null; do
            if ((SECONDS >= end)); then
                say "Killing process ${started[i]}, which does not stop"
                kill -KILL "${started[i]}" 2>/dev/null || true
                break
            fi
            sleep 0.02
        done
    done
    started=()
}
