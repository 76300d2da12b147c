# Functions for the scripts that install what they need. Source this file.

fail() {
    echo "$0: $*" >&2
    exit 1
}

# need PACKAGE TEST...: installs the Debian package unless the test succeeds.
need() {
    "${@:2}" &>/dev/null && return
    command -v apt-get >/dev/null || fail "install what Debian calls $1, and run this again."
    # Scripts that run side by side take turns.
    local apt=(flock /var/lib/apt apt-get)
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    "${apt[@]}" update -qq >&2
    "${apt[@]}" install -y -qq --no-install-recommends "$1" >&2
}

# conda_prefix DIR FILE VARIABLE PACKAGE...: installs conda-forge's packages in DIR, unless that has
# a FILE, which may be a pattern. VARIABLE is the one with which users name their own.
conda_prefix() {
    compgen -G "$1/$2" >/dev/null && return
    command -v micromamba >/dev/null ||
        fail "micromamba is missing, so $4 cannot be installed. Install micromamba, or set $3 to your own."
    micromamba create -y -q -p "$1" --override-channels -c conda-forge "${@:4}" >&2
}

# find_rocksdb TARGET: exports ROCKSDB_DIR, which is the user's, or else conda-forge's under TARGET.
find_rocksdb() {
    local version=11.8
    if [[ -z ${ROCKSDB_DIR:-} ]]; then
        ROCKSDB_DIR=$1/tools/rocksdb-$version
        conda_prefix "$ROCKSDB_DIR" 'lib/librocksdb.*' ROCKSDB_DIR "rocksdb=$version"
    fi
    ROCKSDB_DIR=$(realpath -m "$ROCKSDB_DIR")
    export ROCKSDB_DIR
}
