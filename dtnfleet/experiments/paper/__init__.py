"""Section IV of Shaghaghian and Coates, repeated.

`design` says which trials to make and `trials` makes one. Their numbers gather in `samples`, from
which `figures` draws and `claims` judges. `runner` joins these.
"""

FIGURES = ("networks", "time", "ttl", "buffer", "exchange", "errors")
"""In the paper's order."""
NEED_TRACE = ("networks", "time")

WHERE_TO_GET = (
    "Infocom05 is contacts.Exp3.dat in the CRAWDAD data set cambridge/haggle, "
    "at https://ieee-dataport.org/open-access/crawdad-cambridgehaggle-v-2009-05-29"
)
