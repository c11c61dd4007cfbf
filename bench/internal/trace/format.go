package trace

import (
	"errors"
	"path/filepath"
	"strings"
)

// Format is the way that a trace is written.
type Format string

// The formats.
const (
	// Auto goes by the file's name, and then by its content.
	Auto Format = ""
	// Keys is a key on each line, and optionally a size after white space.
	Keys Format = "keys"
	// CSV is columns between commas, semicolons, tabs or bars.
	CSV Format = "csv"
	// ARC is the format of Megiddo and Modha's traces: a run of blocks on each line.
	ARC Format = "arc"
	// OracleGeneral is libCacheSim's binary format.
	OracleGeneral Format = "oracleGeneral"
	// CLF is the Common or Combined Log Format of Apache, nginx and others.
	CLF Format = "clf"
	// W3C is the extended log format, whose #Fields line names the columns.
	W3C Format = "w3c"
	// Monitor is the output of Redis's MONITOR command.
	Monitor Format = "monitor"
)

// ParseFormat returns the format of a name, in any letter case.
func ParseFormat(name string) (Format, error) {
	switch strings.ToLower(name) {
	case "auto":
		return Auto, nil
	case "keys":
		return Keys, nil
	case "csv", "tsv":
		return CSV, nil
	case "arc":
		return ARC, nil
	case "oraclegeneral", "oracle":
		return OracleGeneral, nil
	case "clf", "common", "combined":
		return CLF, nil
	case "w3c":
		return W3C, nil
	case "monitor":
		return Monitor, nil
	}
	return Auto, errors.New("the formats are auto, clf, w3c, monitor, keys, csv, tsv, arc and oracleGeneral")
}

func formatOfName(name string) Format {
	name = strings.ToLower(name)
	for _, wrapper := range []string{".gz", ".zst", ".zstd", ".xz", ".bz2", ".bin"} {
		name = strings.TrimSuffix(name, wrapper)
	}
	switch filepath.Ext(name) {
	case ".csv", ".tsv":
		return CSV
	case ".arc", ".lis":
		return ARC
	case ".oraclegeneral":
		return OracleGeneral
	}
	return Auto
}
