"""Seeded networks, built in pandapower so that it can be the reference for them."""

import numpy as np


def random_net(seed, buses=40, *, generators=True, motors=True, meshing=0.25, infeeds=None):
    """A 110 kV mesh, a 20 kV mesh behind off-nominal transformers, and 0.4 kV boards.

    Each of the `infeeds` transformers joins two buses picked at random, however far apart.
    """
    import pandapower as pp

    rng = np.random.default_rng(seed)
    between = rng.uniform
    net = pp.create_empty_network(f_hz=int(rng.choice([50, 60])))
    sizes = {110: max(3, buses // 10), 0.4: max(2, buses // 5)}
    sizes[20] = buses - sum(sizes.values())
    high, low, medium = (pp.create_buses(net, count, kv) for kv, count in sizes.items())

    for level in (high, medium):
        # Each bus hangs on one of those just before it, and ties join near neighbours.
        later = np.arange(1, len(level))
        later = np.concatenate([later, rng.choice(later, int(meshing * len(level)) + 1)])
        earlier = np.maximum(later - rng.integers(1, 30, len(later)), 0)
        count = len(later)
        pp.create_lines_from_parameters(
            net,
            level[earlier],
            level[later],
            length_km=between(0.2, 5, count),
            r_ohm_per_km=between(0.05, 0.4, count),
            x_ohm_per_km=between(0.1, 0.4, count),
            c_nf_per_km=10,
            max_i_ka=1,
            parallel=rng.integers(1, 3, count),
            r0_ohm_per_km=between(0.3, 1, count),
            x0_ohm_per_km=between(0.4, 1.4, count),
            c0_nf_per_km=between(5, 200, count),
            endtemp_degree=between(80, 250, count),
        )
    for bus in rng.choice(high, 2, replace=False):
        level = {"s_sc_max_mva": between(2000, 6000), "s_sc_min_mva": between(800, 2000)}
        ratios = {
            f"{key}_{case}": between(0.1, 0.3) for key in ("rx", "r0x0") for case in ("max", "min")
        }
        pp.create_ext_grid(net, bus, **level, **ratios, x0x_max=1.5, x0x_min=2)

    def transformers(hv, lv, mva, hv_kv, lv_kv, uk_pct):
        count = len(lv)
        pp.create_transformers_from_parameters(
            net,
            hv,
            lv,
            sn_mva=mva * between(0.6, 1.5, count),
            vn_hv_kv=hv_kv * rng.choice([1, 1.045], count),
            vn_lv_kv=lv_kv * rng.choice([1, 1.025, 1.05], count),
            vk_percent=uk_pct * between(0.8, 1.3, count),
            vkr_percent=between(0.3, 1.2, count),
            pfe_kw=0,
            i0_percent=0,
            shift_degree=150,
            vector_group="Dyn",
            vk0_percent=uk_pct * between(0.7, 1, count),
            vkr0_percent=between(0.3, 1.2, count),
            mag0_percent=100,
            mag0_rx=0,
            si0_hv_partial=0.9,
        )

    count = infeeds or max(2, buses // 50)
    transformers(rng.choice(high, count), rng.choice(medium, count), 40, 110, 20, 12)
    transformers(rng.choice(medium, len(low)), low, 1, 20, 0.4, 5)
    # One to a bus: pandapower gives all the generators of a bus the last one's K_G.
    for bus in rng.choice(medium, max(2, buses // 100) * generators, replace=False):
        rating = {"sn_mva": between(2, 20), "vn_kv": 21, "cos_phi": between(0.75, 0.95)}
        pp.create_gen(
            net, bus, 1, xdss_pu=between(0.1, 0.25), rdss_ohm=between(0.02, 0.2), **rating
        )
    for bus in rng.choice(low, max(2, buses // 20) * motors):
        rating = {"cos_phi_n": 0.85, "efficiency_n_percent": 94, "vn_kv": 0.4, "rx": 0.42}
        pp.create_motor(net, bus, between(0.05, 0.4), 0.85, lrc_pu=between(4, 7), **rating)
    return net
