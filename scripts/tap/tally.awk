# SPDX-License-Identifier: GPL-2.0
#
# Reads a suite's TAP and prints "PASSED FAILED SKIPPED". The kselftest runner
# nests each program's results behind "# "; if there are such, they are counted.
#
# Each of these is a failure too: a skip whose reason does not match `excuses`,
# results that do not add up to the plans, and a non-zero `status`. The last two do
# not hold for a suite that was `cut_short` because its source has left the mirror.
#
# Appends each failure, with the last lines that led to it, to the file `report`.

function tell(text) {
	print suite ": " text >>report
}

function complain(text) {
	tell(text)
	faults++
}

function tell_last_lines(i) {
	for (i = since > NR - 8 ? since + 1 : NR - 7; i <= NR; i++)
		tell(lines[i])
}

{
	line = lines[NR] = $0
	depth = sub(/^# /, "", line)
}

line ~ /^1\.\.[0-9]+/ { planned[depth] += substr(line, 4) }
line ~ /^not ok [0-9]/ {
	failed[depth]++
	if (depth || !failed[1])
		tell_last_lines()
}
line ~ /^(not )?ok [0-9]/ {
	seen[depth]++
	since = NR
}
line ~ /^ok [0-9]/ {
	if (line !~ /# (SKIP|XFAIL|TODO)/)
		passed[depth]++
	else if (excuses != "" && line ~ "# SKIP (" excuses ")$")
		skipped[depth]++
	else
		complain("not excused: " line)
}

END {
	depth = seen[1] > 0
	failures = failed[1] > failed[0] ? failed[1] : failed[0]
	if (!cut_short && (!seen[0] || seen[0] != planned[0] || seen[1] != planned[1])) {
		tell_last_lines()
		complain(seen[0] + seen[1] " results, but " planned[0] + planned[1] " were planned")
	}
	if (status && !cut_short && !failures && !faults)
		complain("exit status " status)
	print passed[depth] + 0, failures + faults, skipped[depth] + 0
}
