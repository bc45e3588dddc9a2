# What run, tests/run, bench/run and .ci/run share. Sourced from the project's root. All chatter goes to stderr.

BUILD_PACKAGES=(gcc libc6-dev meson ninja-build pkg-config zlib1g-dev libbz2-dev libisal-dev liburing-dev libxxhash-dev
    libjansson-dev libpng-dev libmicrohttpd-dev libzstd-dev libcurl4-openssl-dev libtiff-dev ca-certificates)

say() {
    echo "plymap: $*" >&2
}

# Installs the Debian packages that are missing. On other systems it names them.
need() {
    if ! command -v dpkg-query >/dev/null; then
        [ -e build/build.ninja ] || say "this is not Debian; make sure that you have what Debian calls: $*"
        return
    fi
    local package missing=() as_root=()
    local installed=$'\n'$(dpkg-query -W -f '${Package} ${db:Status-Status}\n' "$@" 2>/dev/null || true)$'\n'
    for package in "$@"; do
        [[ $installed == *$'\n'"$package installed"$'\n'* ]] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ]; then
        if ! command -v sudo >/dev/null; then
            say "packages are missing; as root, run: apt-get update && apt-get install ${missing[*]}"
            exit 1
        fi
        as_root=(sudo)
    fi
    say "installing ${missing[*]}"
    {
        flock 9 # stages may run side by side
        quietly "${as_root[@]}" apt-get update
        quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${missing[@]}"
    } 9<.ci/setup.sh
}

need_node() {
    command -v npm >/dev/null || need nodejs npm
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local log
    log=$("$@" 2>&1 </dev/null) || {
        echo "$log" >&2
        say "this failed: $*"
        exit 1
    }
}

# configure FOLDER OPTIONS...: sets a build folder up, or gives it options that it has not had yet.
configure() {
    local folder=$1 option fresh=()
    shift
    if [ ! -e "$folder/build.ninja" ]; then
        say "building in $folder/"
        quietly meson setup "$folder" "$@"
    else
        for option in "$@"; do
            grep -qixF -- "$(sed 's/^-D//; s/=/ = /' <<<"$option")" "$folder/meson-private/cmd_line.txt" || fresh+=("$option")
        done
        [ ${#fresh[@]} = 0 ] || quietly meson configure "$folder" "${fresh[@]}"
    fi
}

# python_tools FILE: puts a virtual environment with the requirements in FILE on the PATH.
python_tools() {
    local stamp=build/venv/installed-${1//\//-}
    need python3-venv python3-dev ca-certificates
    [ -e build/venv/bin/pip ] || quietly python3 -m venv build/venv
    if ! cmp -s "$1" "$stamp"; then
        say "installing the Python packages of $1"
        quietly build/venv/bin/pip install --no-compile -r "$1"
        # meson-python brings a Meson of its own, which could not read the build folders of the system's.
        rm -f build/venv/bin/meson
        cp "$1" "$stamp"
    fi
    export PATH=$PWD/build/venv/bin:$PATH
}

# python_package FOLDER [OPTION]: installs the Python package into that environment, from an incremental build.
python_package() {
    say "building the Python package in $1/"
    quietly pip install --no-build-isolation --no-deps --force-reinstall . -Cbuild-dir="$1" \
        -Csetup-args=-Dviewer=disabled -Csetup-args=-Dwerror=true ${2:+"-Csetup-args=$2"}
}
