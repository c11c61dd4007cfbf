package trace

import (
	"strconv"
	"strings"
	"unicode"
)

// splitWords cuts a line at white space, except between quotation marks. Those
// are dropped only from a cell that needs them, so "a" and a stay different keys.
func splitWords(line string) []string {
	if !strings.Contains(line, `"`) {
		return strings.Fields(line)
	}
	var cells []string
	for line = strings.TrimSpace(line); line != ""; line = strings.TrimSpace(line) {
		end := strings.IndexFunc(line, unicode.IsSpace)
		if end < 0 {
			return append(cells, line)
		}
		if closing := closingQuote(line); closing > end {
			cells, line = append(cells, line[1:closing]), line[closing+1:]
		} else {
			cells, line = append(cells, line[:end]), line[end:]
		}
	}
	return cells
}

// closingQuote returns the index of the quotation mark that closes the one that
// s starts with and ends a word, or -1. One inside is doubled or follows a backslash.
func closingQuote(s string) int {
	if !strings.HasPrefix(s, `"`) {
		return -1
	}
	for i := 1; i < len(s); i++ {
		switch {
		case s[i] == '\\', strings.HasPrefix(s[i:], `""`):
			i++
		case s[i] != '"':
		case i+1 == len(s) || s[i+1] == ' ' || s[i+1] == '\t':
			return i
		default:
			return -1
		}
	}
	return -1
}

// countsWords reports whether the column numbers in opts count words as awk does,
// and so may point into or past a quoted cell, such as "GET /a HTTP/1.1". They
// do unless that cuts a chosen cell short.
func countsWords(head string, opts Options) (counts bool) {
	for _, choice := range []string{opts.Key, opts.Size, opts.Op} {
		n, err := strconv.Atoi(choice)
		if err != nil || n < 1 {
			continue
		}
		var rows, closes int
		for line := range strings.Lines(head) {
			word := row{cells: strings.Fields(line)}.cell(n - 1)
			if word == "" || isComment(strings.TrimSpace(line)) {
				continue
			}
			if rows++; word == (row{cells: splitWords(line)}).cell(n-1) {
				continue
			}
			counts = true
			if strings.Count(word, `"`) == 1 && word[0] == '"' {
				return false
			} else if strings.Count(word, `"`) == 1 {
				closes++
			}
		}
		if closes > 0 && closes < rows-1 { // One row may be a header, or cut short.
			return false
		}
	}
	return counts
}
