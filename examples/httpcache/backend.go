package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"
)

var (
	errNoSuchPage   = errors.New("no such page")
	errTokenExpired = errors.New("the token has expired")
)

// token lets its holder call the backend for a while.
type token struct{ expires time.Time }

// backend stands for a service that is slow to answer.
type backend struct {
	delay, tokenLife time.Duration
	logins, calls    atomic.Int64
}

func (b *backend) logIn(_ context.Context, _ string) (token, error) {
	b.logins.Add(1)
	return token{expires: time.Now().Add(b.tokenLife)}, nil
}

func (b *backend) fetch(ctx context.Context, t token, path string) (string, error) {
	call := b.calls.Add(1)
	select {
	case <-time.After(b.delay):
	case <-ctx.Done():
		return "", ctx.Err()
	}
	if !time.Now().Before(t.expires) {
		return "", errTokenExpired
	}
	id, ok := strings.CutPrefix(path, "/products/")
	if !ok {
		return "", errNoSuchPage
	}
	return fmt.Sprintf("product %s, from backend call %d\n", id, call), nil
}
