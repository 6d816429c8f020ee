# shellcheck shell=bash
# The README's own commands are what is tested, so that they cannot go stale.

# readme_block FILE N  Prints the Nth block of commands under the heading "Install".
readme_block() {
    awk -v wanted="$2" '/^#/ { inside = $0 == "## Install" }
        inside && /^    / { block += !in_block; if (block == wanted) { print substr($0, 5); found = 1 } }
        { in_block = /^    / }
        END { exit !found }' "$1"
}
