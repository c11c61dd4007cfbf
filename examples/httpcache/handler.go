package main

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/dashcache/dashcache/concurrent"
)

const (
	loadTimeout = 5 * time.Second
	pageTTL     = 10 * time.Minute
	missingTTL  = 10 * time.Second
	tokenMargin = time.Minute // a token must outlast the request that carries it
)

// page is the backend's answer for a path. That there is none is cached too.
type page struct {
	body  string
	found bool
}

// pageHandler serves the pages of a backend from a cache.
type pageHandler struct {
	pages *concurrent.Cache[string, page]
	// load is made once. A closure made for each request would allocate on hits too.
	load func(ctx context.Context, path string) (page, error)
}

func newPageHandler(b *backend) *pageHandler {
	tokens := concurrent.Must(concurrent.New(concurrent.Config[string, token]{
		TTLFunc:     func(_ string, t token) time.Duration { return time.Until(t.expires) - tokenMargin },
		LoadTimeout: loadTimeout,
	}))
	return &pageHandler{
		pages: concurrent.Must(concurrent.New(concurrent.Config[string, page]{
			MaxEntries:  10_000,
			MaxWeight:   64 << 20,
			Weigher:     func(path string, p page) int64 { return int64(len(path) + len(p.body)) },
			TTLFunc:     lifetime,
			LoadTimeout: loadTimeout,
			// Pages in demand are reloaded in the background. If that keeps
			// failing, the old page is served until it expires.
			RefreshAfter: time.Minute,
		})),
		load: func(ctx context.Context, path string) (page, error) {
			t, err := tokens.GetOrLoad(ctx, "pages", b.logIn)
			if err != nil {
				return page{}, err
			}
			body, err := b.fetch(ctx, t, path)
			if errors.Is(err, errNoSuchPage) {
				return page{}, nil
			}
			return page{body: body, found: true}, err
		},
	}
}

// lifetime is short for a missing page, so that a new one soon appears. The others
// get jitter, so that pages that were loaded together do not expire together.
func lifetime(_ string, p page) time.Duration {
	if !p.found {
		return missingTTL
	}
	return pageTTL - rand.N(pageTTL/10)
}

func (h *pageHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p, err := h.pages.GetOrLoad(r.Context(), r.URL.Path, h.load)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		http.Error(w, "the backend is too slow", http.StatusGatewayTimeout)
	case err != nil:
		http.Error(w, "the backend failed", http.StatusBadGateway)
	case !p.found:
		http.NotFound(w, r)
	default:
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = io.WriteString(w, p.body) // it fails only if the client has gone
	}
}
