module github.com/dashcache/dashcache/contrib/nearcache

go 1.26.0

require (
	github.com/redis/rueidis v1.0.80
	github.com/dashcache/dashcache v0.0.0-20261224175659-e463f69caa97
	github.com/stretchr/testify v1.12.1
	go.uber.org/goleak v1.3.0
)

require (
	github.com/klauspost/cpuid/v2 v2.2.10 // indirect
	github.com/puzpuzpuz/xsync/v3 v3.5.1 // indirect
	github.com/zeebo/xxh3 v1.1.0 // indirect
	go.yaml.in/yaml/v3 v3.0.6 // indirect
	golang.org/x/sys v0.50.0 // indirect
)
