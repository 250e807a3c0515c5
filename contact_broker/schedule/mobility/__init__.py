"""Movement as a source of contacts.

A model (`models`) or a file (`positions`) gives each node a track of straight legs (`tracks`).
`neighbours` finds the legs that come near each other, and `crossings` solves for the times at which
they are in range.

Contacts must be the same on every processor. So all that decides one is done with +, −, ×, ÷ and
square roots, which IEEE 754 fixes to the last bit, and never with a library's sine or logarithm.
"""
