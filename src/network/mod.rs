//! What the later stages know about an elaborated network.
