package osb

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// Networks says where brokers may be. Link-local addresses, which include the
// clouds' metadata services, are in none of them.
type Networks struct{ Public, Private, Loopback bool }

// Set reads a comma-separated list of public, private and loopback.
func (n *Networks) Set(list string) error {
	*n = Networks{}
	for name := range strings.SplitSeq(list, ",") {
		switch strings.TrimSpace(name) {
		case "public":
			n.Public = true
		case "private":
			n.Private = true
		case "loopback":
			n.Loopback = true
		default:
			return fmt.Errorf("expected public, private or loopback, found %q", name)
		}
	}
	return nil
}

var (
	nat64     = netip.MustParsePrefix("64:ff9b::/96")
	sixToFour = netip.MustParsePrefix("2002::/16")
	// alsoPrivate matches the private ranges other than those of RFC 1918 and the unique local addresses.
	// They are carrier-grade NAT, benchmarking, site-local addresses and local NAT64.
	alsoPrivate = inAnyOf("100.64.0.0/10", "198.18.0.0/15", "fec0::/10", "64:ff9b:1::/48")
	// reserved matches "this network", the IETF's assignments, the reserved range, IPv4-compatible
	// addresses, and the IPv6 range of AWS's metadata service.
	reserved = inAnyOf("0.0.0.0/8", "192.0.0.0/24", "240.0.0.0/4", "::/96", "fd00:ec2::/32")
)

// inAnyOf returns a function that reports whether an address has one of the prefixes.
func inAnyOf(texts ...string) func(netip.Addr) bool {
	parsed := make([]netip.Prefix, len(texts))
	for i, text := range texts {
		parsed[i] = netip.MustParsePrefix(text)
	}
	return func(a netip.Addr) bool {
		return slices.ContainsFunc(parsed, func(p netip.Prefix) bool { return p.Contains(a) })
	}
}

// AddressError says why a broker's address may not be called.
type AddressError struct{ Reason string }

func (e *AddressError) Error() string { return e.Reason }

// Check returns an AddressError unless the address is allowed.
func (n Networks) Check(address netip.Addr) error {
	network, allowed := n.classify(unwrapIPv4(address))
	if !allowed {
		return &AddressError{"its address is " + network + ", which SM_BROKER_NETWORKS does not allow"}
	}
	return nil
}

// unwrapIPv4 drops an address's zone, and returns the IPv4 address inside it if it is an IPv4-mapped,
// NAT64 or 6to4 address. Such an address leads to the IPv4 one, so that is the one to check.
func unwrapIPv4(address netip.Addr) netip.Addr {
	a := address.WithZone("").Unmap()
	b := a.As16()
	switch {
	case nat64.Contains(a):
		return netip.AddrFrom4([4]byte(b[12:]))
	case sixToFour.Contains(a):
		return netip.AddrFrom4([4]byte(b[2:6]))
	}
	return a
}

func (n Networks) classify(a netip.Addr) (network string, allowed bool) {
	switch {
	case a.IsLoopback():
		return "loopback", n.Loopback
	case !a.IsGlobalUnicast() || reserved(a):
		return "link-local or reserved", false
	case a.IsPrivate() || alsoPrivate(a):
		return "private", n.Private
	}
	return "public", n.Public
}
