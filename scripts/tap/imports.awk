# SPDX-License-Identifier: GPL-2.0
#
# Usage: awk -v root=FOLDER -v name=MODULE -f imports.awk FILE... | tsort
#
# Prints "USER USED" for each pair of Rust files of which the first names something of the
# second, by `use` or by a path in its code. A name that a module re-exports counts
# for the file that defines it. The files are below FOLDER, whose module is MODULE, as in
# crate::driver. Modules of tests are left out.

function module_of(file) {
	file = substr(file, length(root) + 1)
	sub(/(\/(mod|main|lib))?\.rs$/, "", file)
	gsub(/\//, "::", file)
	return name file
}

# Notes a path as it is written in the module `here`, under the name `last`.
function note(here, path, last, exported, from) {
	from = here
	sub(/::(self|\*)$/, "", path)
	sub(/^self::/, "", path)
	for (; path ~ /^super(::|$)/; sub(/^super(::)?/, "", path))
		sub(/::[^:]*$/, "", from)
	path = path ~ /^crate(::|$)/ ? path : path == "" ? from : from "::" path
	paths[FILENAME, path]
	if (exported)
		export[here "::" last] = path
}

# Walks the tree of one `use`, such as a::{b, c::{self, d as e}}.
function walk(here, tree, exported, prefix, depth, path, last) {
	for (depth = 0; match(tree, /[{},;]/); tree = substr(tree, RSTART + 1)) {
		path = last = substr(tree, 1, RSTART - 1)
		sub(/ as .*/, "", path)
		gsub(/ /, "", path)
		gsub(/.*(::| as )| /, "", last)
		if (substr(tree, RSTART, 1) == "{") {
			prefix[depth + 1] = prefix[depth] path
			depth++
		} else if (path != "") {
			note(here, prefix[depth] path, last, exported)
		}
		depth -= substr(tree, RSTART, 1) == "}"
	}
}

# The file that defines what a path names.
function resolve(path, rest) {
	for (rest = ""; path ~ /::/ && !(path in files); sub(/::[^:]*$/, "", path)) {
		if (path in export && export[path] != path)
			return resolve(export[path] rest)
		rest = substr(path, match(path, /::[^:]*$/)) rest
	}
	return path in files ? files[path] : ""
}

FNR == 1 { files[here = module_of(FILENAME)] = FILENAME; in_tests = 0 }
/^mod tests \{/ { in_tests = 1 }
/^(pub[^ ]* )?mod [a-z_0-9]+ \{/ { here = here "::" $(NF - 1) }
/^\}$/ { here = module_of(FILENAME); in_tests = 0 }
in_tests { next }
{ sub(/\/\/.*/, "") }

tree != "" || /^ *(pub[^ ]* )?use / {
	tree = tree " " $0
	if (/;/) {
		exported = tree ~ /^ *pub/
		sub(/^ *(pub[^ ]* )?use /, "", tree)
		walk(here, tree, exported)
		tree = ""
	}
	next
}

{
	for (line = $0; match(line, /[A-Za-z_0-9]+(::[A-Za-z_0-9]+)+/); line = substr(line, RSTART + RLENGTH))
		note(here, substr(line, RSTART, RLENGTH))
}

END {
	for (pair in paths) {
		split(pair, part, SUBSEP)
		if ((used = resolve(part[2])) != "")
			print part[1], used
	}
}
