// The permeability report. See frame.typ for what a template can use.
#import "frame.typ": *
#show: report

#sections()
