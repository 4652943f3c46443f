from protocol.congestion.allocator import CROWDED_PICTURE_RATE
from tests.simulated_group import Group


def test_whoever_shows_four_tiles_is_sent_a_picture_that_suits_a_tile():
    group = Group()
    sender, receiver = group.join(moves=True), group.join()

    def picture_rate(time):
        group.run_until(time)
        return sender.budgets.picture_needs.live[receiver.number].rate

    assert picture_rate(5) > 1.5 * CROWDED_PICTURE_RATE
    for _ in range(3):
        group.join()
    assert picture_rate(9) == CROWDED_PICTURE_RATE
