package snapshot

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
)

var errOtherTypes = errors.New("snapshot is of other types")

// A shape is the structure of a type, as it is saved. The first node is the
// type itself, and the rest are the types that it is made of, once each.
type shape []node

type node struct {
	Kind  string
	Parts []part
}

type part struct {
	Name string
	Node int
}

// A plan says where in a Go type each part of a shape is.
type plan struct {
	typ       reflect.Type
	methods   *methodPair // nil unless typ encodes itself
	omitZero  bool        // as a field, a zero value is not given to its methods
	inherited bool        // the encoding method is an embedded field's, so each value is tried
	key, elem *plan
	fields    []fieldPlan           // in the order of the shape
	unsaved   []reflect.StructField // these hold data, and so must be zero
}

type fieldPlan struct {
	index int
	*plan
}

// describe returns the shape of t and its plan, or an error if some of t cannot
// be saved.
func describe(t reflect.Type) (shape, *plan, error) {
	if err := checkType(t, map[reflect.Type]bool{}); err != nil {
		return nil, nil, err
	}
	var s shape
	for types := []reflect.Type{t}; len(s) < len(types); {
		t := types[len(s)]
		n := node{Kind: kindOf(t)}
		parts, _ := partsOf(t)
		for _, name := range slices.Sorted(maps.Keys(parts)) {
			if !slices.Contains(types, parts[name].Type) {
				types = append(types, parts[name].Type)
			}
			n.Parts = append(n.Parts, part{name, slices.Index(types, parts[name].Type)})
		}
		s = append(s, n)
	}
	p, err := s.plan(t, "")
	return s, p, err
}

// mustPlan is for the format's own types.
func mustPlan[T any]() *plan {
	_, p, err := describe(reflect.TypeFor[T]())
	if err != nil {
		panic(err)
	}
	return p
}

// plan returns an error unless t has a place of the same kind for each part of
// s. It may have more fields. The error calls t by the given name.
func (s shape) plan(t reflect.Type, name string) (*plan, error) {
	type pair struct {
		node int
		t    reflect.Type
	}
	plans := map[pair]*plan{}
	var lay func(at pair, path string) (*plan, error)
	lay = func(at pair, path string) (*plan, error) {
		switch {
		case plans[at] != nil:
			return plans[at], nil
		case at.node < 0 || at.node >= len(s):
			return nil, fmt.Errorf("%w: the type of %s is missing", errDamaged, path)
		case at.t == nil:
			return nil, fmt.Errorf("%w: it has %s, which %v lacks", errOtherTypes, path, t)
		case !s[at.node].matches(at.t):
			return nil, fmt.Errorf("%w: %s was saved as %s, but is now %v", errOtherTypes, path, s[at.node].Kind, at.t)
		}
		parts, unsaved := partsOf(at.t)
		p := &plan{typ: at.t, methods: methodsOf(at.t), unsaved: unsaved}
		if p.methods != nil {
			ownEncoder, _ := p.methods.own(at.t)
			p.omitZero, p.inherited = at.t.Implements(p.methods.encoder), !ownEncoder
		}
		plans[at] = p
		for _, saved := range s[at.node].Parts {
			place := parts[saved.Name]
			inner, err := lay(pair{saved.Node, place.Type}, path+"."+saved.Name)
			switch {
			case err != nil:
				return nil, err
			case at.t.Kind() == reflect.Struct:
				p.fields = append(p.fields, fieldPlan{place.Index[0], inner})
			case saved.Name == "key":
				p.key = inner
			default:
				p.elem = inner
			}
		}
		return p, nil
	}
	return lay(pair{0, t}, name)
}

func (n node) matches(t reflect.Type) bool {
	// Version 1 called a type opaque whichever methods it had, even inherited.
	return n.Kind == kindOf(t) || n.Kind == "opaque "+t.String() && hasMethods(t)
}

func kindOf(t reflect.Type) string {
	switch m := methodsOf(t); {
	case m != nil:
		return m.name + " " + t.String() // only the name tells two of these apart
	case t.Kind() == reflect.Array:
		return fmt.Sprint("array ", t.Len())
	default:
		return t.Kind().String()
	}
}

// partsOf returns by name what t is taken apart into, and the fields that hold
// data but are no part.
func partsOf(t reflect.Type) (parts map[string]reflect.StructField, unsaved []reflect.StructField) {
	switch k := t.Kind(); {
	case methodsOf(t) != nil:
	case k == reflect.Map:
		parts = map[string]reflect.StructField{"key": {Type: t.Key()}, "elem": {Type: t.Elem()}}
	case k == reflect.Pointer, k == reflect.Slice, k == reflect.Array:
		parts = map[string]reflect.StructField{"elem": {Type: t.Elem()}}
	case k == reflect.Struct:
		return fieldsOf(t)
	}
	return parts, nil
}

func fieldsOf(t reflect.Type) (parts map[string]reflect.StructField, unsaved []reflect.StructField) {
	parts = map[string]reflect.StructField{}
	for f := range t.Fields() {
		switch holdsData := f.Name != "_" && f.Type.Size() > 0; {
		case f.Type == reflect.TypeFor[sync.Mutex](), f.Type == reflect.TypeFor[sync.RWMutex]():
		case f.IsExported(), f.Anonymous && holdsData:
			parts[f.Name] = f
		case holdsData:
			unsaved = append(unsaved, f)
		}
	}
	return parts, unsaved
}

// checkType returns an error if some of t cannot be saved. Within a type that
// inherits methods, it leaves that to the encoder, which lets a zero pass.
func checkType(t reflect.Type, seen map[reflect.Type]bool) error {
	parts, unsaved := partsOf(t)
	switch {
	case seen[t], hasMethods(t):
		return nil
	case !encodable(t):
		return errNotEncodable(t)
	case unsaved != nil:
		return errUnexported(t, unsaved[0])
	}
	seen[t] = true
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		if err := checkType(parts[name].Type, seen); err != nil {
			return err
		}
	}
	return nil
}

func encodable(t reflect.Type) bool {
	return t.Kind() != reflect.Chan && t.Kind() != reflect.Func && t.Kind() != reflect.UnsafePointer
}

func errNotEncodable(t reflect.Type) error { return fmt.Errorf("%v cannot be encoded", t) }

func errUnexported(t reflect.Type, f reflect.StructField) error {
	return fmt.Errorf("gob would drop the unexported field %s of %v: export it, give the type its own "+
		"GobEncode and GobDecode methods, or, for a value, set Config.Codec", f.Name, t)
}
