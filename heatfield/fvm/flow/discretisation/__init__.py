"""The equations of laminar flow on a staggered grid."""
