package trace

import (
	"fmt"
	"strings"
)

// quote makes the trace's text safe and short enough for a message.
func quote(s string) string {
	const most = 40
	if len([]rune(s)) > most {
		return fmt.Sprintf("%.*q...", most, s)
	}
	return fmt.Sprintf("%q", s)
}

func quoteAll(cells []string) string {
	const most = 30
	var quoted []string
	for _, cell := range cells[:min(len(cells), most)] {
		quoted = append(quoted, quote(cell))
	}
	if len(cells) > most {
		quoted = append(quoted, "...")
	}
	return strings.Join(quoted, ", ")
}

func fields(n int) string { return plural(n, "field") }

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
