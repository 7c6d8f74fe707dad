#!/bin/sh
# Make sure that the named parts are on this machine: system-packages.sh java maven …
# Missing ones come from Debian's packages where we have the right to install them, and are named where we have not.
set -eu

found() {
    for program in "$@"; do
        command -v "$program" >/dev/null 2>&1 && return 0
    done
    return 1
}

missing=""
for part in "$@"; do
    case $part in
        venv) missing="$missing python3-venv" ;;
        java) found javac || missing="$missing default-jdk-headless" ;;
        maven) found mvn || missing="$missing maven" ;;
        npm) found npm || missing="$missing npm" ;;
        git) found git || missing="$missing git" ;;
        postgresql) found initdb /usr/lib/postgresql/*/bin/initdb || missing="$missing postgresql" ;;
        mariadb) found mariadbd /usr/sbin/mariadbd || missing="$missing mariadb-server" ;;
        chromium) found chromium chromium-browser || missing="$missing chromium" ;;
        wordnet) [ -f /usr/share/wordnet/data.noun ] || missing="$missing wordnet-base" ;;
        # Installing anything, even apt itself, fetches the lists first.
        package-lists) apt-cache dumpavail 2>/dev/null | grep -q '^Package:' || missing="$missing apt" ;;
        *) echo "system-packages.sh: unknown part '$part'" >&2; exit 2 ;;
    esac
done
[ -n "$missing" ] || exit 0

if found apt-get && [ "$(id -u)" = 0 ]; then
    as_root=""
elif found apt-get && sudo -n true 2>/dev/null; then
    as_root="sudo -n"
else
    echo "Missing, by their names in Debian:$missing. Install them, and run this again." >&2
    exit 1
fi

# The tests start servers of their own, so keep the packages from starting theirs.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
    trap '$as_root rm -f $policy' EXIT
    trap 'exit 1' HUP INT TERM
    printf '#!/bin/sh\nexit 101\n' | $as_root tee $policy >/dev/null
    $as_root chmod +x $policy
fi

echo "Installing$missing"
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends \
    -o DPkg::Lock::Timeout=300 $missing >/dev/null
