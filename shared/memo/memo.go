// Package memo is a cache for a process that may be frozen or ended at any time.
// It has no timer. When it is full, it drops all its entries and starts again.
package memo

import "sync"

// Small is the share to give Put for a value of a few hundred bytes.
const Small = 1.0 / 4096

// Memo is safe for concurrent use. The zero value is empty.
type Memo[K comparable, V any] struct {
	mu      sync.RWMutex
	entries map[K]V
	used    float64
}

// Get returns what was put under the key, if it is still there.
func (m *Memo[K, V]) Get(key K) (V, bool) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	value, ok := m.entries[key]
	return value, ok
}

// Put keeps a value. The share, from 0 to 1, says how much of the cache the value fills.
func (m *Memo[K, V]) Put(key K, value V, share float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, replaces := m.entries[key]; !replaces {
		m.used += share
	}
	if m.entries == nil || m.used > 1 {
		m.entries = map[K]V{}
		m.used = share
	}
	m.entries[key] = value
}
