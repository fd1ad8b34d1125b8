# SPDX-License-Identifier: GPL-2.0
#
# Prints how far a run of scripts/test is, and how long is left with so many `jobs`. It reads:
#
#   1. "SECONDS SUITE" for each suite that has passed with this cache; the last line counts
#   2. "start TIME SUITE" and "end TIME SUITE" of this run
#   3. its queue, one SUITE a line

# The line without its first words.
function after(words, text) {
	text = $0
	while (words--)
		sub(/^[^ ]+ /, "", text)
	return text
}

# Until a suite has been timed, a guess must do.
function usual(suite) {
	if (suite in took)
		return took[suite]
	return suite == "packaging" ? 1800 : suite ~ /^(containers|fresh|lint)/ ? 400 : suite ~ /-debug$/ ? 200 : 50
}

FILENAME == ARGV[1] { took[after(1)] = $1 }
FILENAME == ARGV[2] { time[$1, after(2)] = $2 }
FILENAME == ARGV[3] {
	suites++
	if (("end", $0) in time) {
		ended++
		next
	}
	seconds = usual($0) - (("start", $0) in time ? now - time["start", $0] : 0)
	seconds = seconds > 10 ? seconds : 10
	left += seconds / jobs
	longest = seconds > longest ? seconds : longest
}

END {
	printf "%d of %d suites", ended, suites
	if (ended < suites)
		printf ", about %d min left", (left > longest ? left : longest) / 60 + 1
}
