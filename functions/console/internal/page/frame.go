package page

import (
	"servicemanager/shared/api"
)

// content is any struct that embeds a frame.
type content interface{ framing() *Frame }

// Frame is what the layout shows around a page.
type Frame struct {
	Title string
	// Section is the part of the navigation that the page belongs to, and Trail leads from there to the page.
	Section string
	Trail   []Link
	// Problem says why the request failed. The status is 200 unless it is set.
	Problem string
	status  int
	// Mentions leads to the records that a refusal names.
	Mentions []Link
	// Address is what the browser's history is to hold for a page that a post has made, so that Back and a reload
	// send nothing again. It is the request's own unless it is set.
	Address string
	// Live says that an operation on the page is at work, so that the page renews itself.
	Live bool

	// The rest is filled in when the page is written.
	Who      api.Identity
	Name     string
	Sections []Section
	Notice   string
	Here     string
	// Template names the kind of page, by which the browser tests know that they have seen each.
	Template string
	// IsUnsent is set for a form that has come back with what was typed.
	IsUnsent bool
	// HasChosenTenant means that the person must be able to undo that choice.
	HasChosenTenant bool
}

func (f *Frame) framing() *Frame { return f }

// Fail shows a problem above the page, which then has that status.
func (f *Frame) Fail(status int, problem string) {
	f.status = status
	f.Problem = problem
}

// Link is an address with its words.
type Link struct{ Label, URL string }

// Framed returns the frame of a page in a section. A page that is not the section's first gives its trail.
func Framed(section, title string, trail ...Link) Frame {
	f := Frame{Title: title, Section: section}
	for _, s := range Sections {
		if s.Path == section && s.Label != title {
			f.Trail = append([]Link{{s.Label, PathTo(s.Path)}}, trail...)
		}
	}
	return f
}
