// Package ticks reads the processor's free-running counter, which takes a fraction
// of the time that reading the system's clock does.
//
// The counter's rate is not known exactly, and it may jump when the machine sleeps
// or a virtual machine moves. So it can show that little time has passed, but must
// not be used to tell the time.
package ticks
