#import "frame.typ": *
#show: report

#sections()

Catatan laboratorium.
