// Httpcache puts a caching HTTP handler in front of a slow backend. It serves on
// a loopback port, sends itself two bursts of requests, prints how many of them
// reached the backend, and ends.
package main

import (
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"time"
)

const (
	requestsPerBurst = 60
	distinctPages    = 3
)

func main() {
	if err := run(os.Stdout, &backend{delay: 200 * time.Millisecond, tokenLife: time.Hour}); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, b *backend) error {
	server := httptest.NewServer(newPageHandler(b))
	defer server.Close()

	for _, state := range []string{"cold", "warm"} {
		start, before := time.Now(), b.calls.Load()
		if err := burst(server.Client(), server.URL); err != nil {
			return err
		}
		_, err := fmt.Fprintf(out, "%s cache: %d requests for %d pages made %d backend calls, in %v\n",
			state, requestsPerBurst, distinctPages, b.calls.Load()-before, time.Since(start).Round(time.Millisecond))
		if err != nil {
			return err
		}
	}
	return nil
}

// burst sends its requests all at once.
func burst(client *http.Client, base string) error {
	var wg sync.WaitGroup
	errs := make([]error, requestsPerBurst)
	for i := range errs {
		wg.Go(func() { errs[i] = get(client, fmt.Sprintf("%s/products/%d", base, i%distinctPages)) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

func get(client *http.Client, url string) error {
	response, err := client.Get(url)
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, response.Body)
	if response.StatusCode != http.StatusOK {
		err = fmt.Errorf("GET %s: %s", url, response.Status)
	}
	return errors.Join(err, response.Body.Close())
}
