# shellcheck shell=bash
# Takes the blocks of code out of a page of the manual.

# blocks LANGUAGE PAGE [ONLY THE NTH]
blocks() {
  awk -v fence='```'"$1" -v nth="${3:-0}" '$0 == "```" { inside = 0 } inside; $0 == fence { inside = ++seen == nth || !nth }' "$2"
}

# save_named_files PAGE: a block whose first line is a comment such as "# gram.py: ..." becomes that file, for the page's commands to use.
save_named_files() {
  awk '$0 == "```" { file = "" }
    is_first_line && /^(#|!|\/\*) [a-z_]+\.(c|f90|py|R): / { file = substr($2, 1, length($2) - 1) }
    file { print >file }
    { is_first_line = /^```./ }' "$1"
}
