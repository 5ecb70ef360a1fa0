use equigrid_lattice::testing::*;
use equigrid_lattice::*;
use proptest::prelude::*;

fn block_sum(blocks: &Blocks, field: &Field<f64>) -> Field<f64> {
    blocks.sum(field.sites(), 1, |tiles, sums| {
        for &tile in tiles {
            let value = &field.tile(tile)[0];
            for_lanes!(field.lattice().isa(), |at: f64| at.add_to(&mut sums[0], at.load(value)));
        }
    })
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn sums_cover_each_block_once(blocks in blocks(1..=4), seed in seeds(), odd in any::<bool>()) {
        let field = Field::random(blocks.fine(), 1, seed);
        let field = if odd { field.on(Sites::Odd) } else { field };
        let mut expected = vec![0.0.into(); blocks.coarse().volume()];
        for (site, value) in blocks.fine().local_sites().zip(field.to_vec()) {
            expected[index_of(blocks.block_of(site), blocks.coarse().dims())] += value;
        }
        let expected = Field::from_slice(blocks.coarse(), 1, &expected)?;
        check_close(&block_sum(&blocks, &field), &expected, 1e-14)?;
    }

    #[test]
    fn each_site_sees_its_own_block(blocks in blocks(1..=4), seed in seeds()) {
        let coarse = Field::<f64>::random(blocks.coarse(), 1, seed);
        let spread = blocks.spread(&coarse)?;
        let found = Field::from_tiles(blocks.fine(), Sites::All, 1, |tile, out| {
            out.copy_from_slice(spread.tile(tile));
        });
        let expected = Field::from_fn(blocks.fine(), 1, |site, values| {
            values[0] = coarse.site(blocks.block_of(site)).unwrap().sum();
        });
        check_close(&found, &expected, 0.0)?;
    }
}

#[test]
fn blocks_that_do_not_fit_are_refused_by_name() {
    let lattice = Lattice::new([4, 6, 6, 6]).unwrap();
    let message = |size, reference| Blocks::new(&lattice, size, reference).unwrap_err().to_string();
    assert_eq!(
        message([4; 4], [0; 4]),
        "block size 4 does not divide the lattice extent 6 in direction y"
    );
    assert!(message([0, 2, 2, 2], [0; 4]).contains("block size 0"));
    assert!(message([2; 4], [0, 0, 2, 0]).contains("reference site"));
}
