package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachPageReachesTheBackendOnce(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, &backend{tokenLife: time.Hour}))
	assert.Contains(t, out.String(), "cold cache: 60 requests for 3 pages made 3 backend calls")
	assert.Contains(t, out.String(), "warm cache: 60 requests for 3 pages made 0 backend calls")
}

func serve(h http.Handler, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w
}

func TestAnOldPageIsServedWhileItIsRefreshed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newPageHandler(&backend{delay: time.Second, tokenLife: time.Hour})
		assert.Equal(t, "product 7, from backend call 1\n", serve(h, "/products/7").Body.String())
		time.Sleep(time.Minute)
		assert.Equal(t, "product 7, from backend call 1\n", serve(h, "/products/7").Body.String())
		time.Sleep(2 * time.Second)
		assert.Equal(t, "product 7, from backend call 2\n", serve(h, "/products/7").Body.String())
	})
}

func TestFailuresGetTheirStatusAndAreNotCached(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for status, b := range map[int]*backend{
			http.StatusGatewayTimeout: {delay: time.Hour, tokenLife: time.Hour},
			http.StatusBadGateway:     {tokenLife: 0},
		} {
			h := newPageHandler(b)
			assert.Equal(t, status, serve(h, "/products/7").Code)
			assert.Zero(t, h.pages.Len())
		}
	})
}

func TestAMissingPageIsCachedBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &backend{tokenLife: time.Hour}
		h := newPageHandler(b)
		for range 2 * missingTTL / time.Second {
			assert.Equal(t, http.StatusNotFound, serve(h, "/other").Code)
			time.Sleep(time.Second)
		}
		assert.EqualValues(t, 2, b.calls.Load())
	})
}

func TestATokenIsSharedUntilShortlyBeforeItExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const seconds = 1000
		b := &backend{delay: time.Second, tokenLife: 100*time.Second + tokenMargin}
		h := newPageHandler(b)
		for id := range seconds {
			require.Equal(t, http.StatusOK, serve(h, fmt.Sprint("/products/", id)).Code)
		}
		assert.EqualValues(t, seconds/100, b.logins.Load())
	})
}

func TestPagesThatWereLoadedTogetherExpireApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const n = 1000
		h := newPageHandler(&backend{tokenLife: time.Hour})
		for id := range n {
			serve(h, fmt.Sprint("/products/", id))
		}
		time.Sleep(pageTTL - pageTTL/20)
		assert.InDelta(t, n/2, h.pages.Len(), n/4)
		time.Sleep(pageTTL/20 + time.Second)
		assert.Zero(t, h.pages.Len())
	})
}
