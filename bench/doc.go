// Package bench measures dashcache beside other Go caches. It holds only
// benchmarks. To run them all, with tables and charts:
//
//	go run ./bench/cmd/compare
//
// Sub-benchmarks are named key=value, with the cache last, so one row is a
// pattern away and costs no other row's set-up:
//
//	go test ./bench -run '^$' -bench 'Throughput/workload=churn/keys=string'
//
// While tuning, -rows is quicker. It opens a row's caches once, lets them take
// short turns, and prints dashcache's speed as a multiple of each of the others':
//
//	go test -c -o bench.test ./bench
//	./bench.test -rows 'Services/ttl-.*,churn/string' -caches otter,phuslu
//
// With -short every benchmark runs at a small size, which shows only that it works.
package bench
