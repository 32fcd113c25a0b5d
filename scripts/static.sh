# shellcheck shell=bash
# Sourced by scripts/install: makes a static library in which only names that start with subres_ are global.
#
# Rust's own exports its runtime and a copy of libm, which would replace the program's, or clash with those of another
# Rust library. Each function takes that archive and the one to make, and runs in an empty folder.

slim=(--strip-debug --remove-section .llvmbc --remove-section .llvmcmd)

# All that the API needs is linked into one object, whose other symbols are then made local.
seal_elf() {
  local wanted=() symbol
  nm --extern-only --defined-only "$1" 2>/dev/null | awk '$3 ~ /^subres_/ { print $3 }' >api
  while read -r symbol; do wanted+=(-u "$symbol"); done <api
  ld -r --force-group-allocation "${wanted[@]}" "$1" -o subres.o
  objcopy --keep-global-symbols api "${slim[@]}" subres.o
  ar rcs "$2" subres.o
}

# mingw cannot link in part, so the other symbols are renamed. What stays is the one object that LTO made, its
# imports from DLLs, and Rust's arithmetic. In 32 bits, each name starts with an underscore.
seal_coff() {
  local tools=$3 unwanted sections=() section renaming
  cp "$1" all.a
  mapfile -t unwanted < <("$tools-ar" t all.a | tr -d '\r' | grep -v '^subres\.\|^compiler_builtins-\|\.dll')
  ((${#unwanted[@]} == 0)) || "$tools-ar" d all.a "${unwanted[@]}"
  "$tools-nm" --extern-only --defined-only all.a |
    awk 'NF == 3 && $3 !~ /^_?subres_/ { print $3, "subres_private_" $3 }' | sort -u >names
  # The linker keeps one section of each such name, and would take ours for the program's.
  while read -r section; do
    renaming=".rdata\$$section=.rdata\$subres_private_$section"
    sections+=(--rename-section "$renaming" --redefine-sym "$renaming")
  done < <(grep -o '^\.refptr\.[^ ]*' names)
  "$tools-objcopy" --redefine-syms names ${sections[@]+"${sections[@]}"} "${slim[@]}" all.a "$2"
}

# seal elf|coff RUSTS OURS [TOOL_PREFIX]
seal() (
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  cd "$work" || exit
  rm -f "$3"
  "seal_$1" "${@:2}"
)
