"""The two locations of IEEE 1584-2018 annex D."""

from arcflash import Location

D1 = Location(
    config="VCB",
    voc_kv=4.16,
    ibf_ka=15,
    gap_mm=104,
    distance_mm=914.4,
    height_mm=1143,
    width_mm=762,
    depth_mm=508,
)
D2 = Location(
    config="VCB",
    voc_kv=0.48,
    ibf_ka=45,
    gap_mm=32,
    distance_mm=609.6,
    height_mm=610,
    width_mm=610,
    depth_mm=254,
)
