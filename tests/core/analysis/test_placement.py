import numpy as np

from asktell_imfwa.analysis.selection.placement import place


def placed(along, size, pinned, heights=0.0):
    points = np.column_stack(np.broadcast_arrays(along, heights))
    return place(points, np.column_stack([along, 1 - along]), size, np.array(pinned, np.int64))


def test_the_ends_stay_and_the_gaps_are_even_however_uneven_the_candidates():
    along = np.linspace(0, 1, 600) ** 2
    chosen = placed(along, 12, pinned=[0, 599])
    assert len(set(chosen.tolist())) == 12
    assert {0, 599} <= set(chosen.tolist())
    # Eleven equal gaps are 0.091 wide. Farthest-point sampling alone leaves some of 0.125.
    gaps = np.diff(np.sort(along[chosen]))
    assert gaps.max() < 0.11


def test_a_set_with_few_candidates_gets_its_share():
    along = np.concatenate([np.linspace(0, 1, 800), np.linspace(0, 1, 100)])
    chosen = placed(along, 20, pinned=[0, 799], heights=np.arange(900) >= 800)
    assert 7 <= (chosen >= 800).sum() <= 13


def test_equal_candidates_are_each_taken_once():
    assert len(set(placed(np.zeros(10), 4, pinned=[3]).tolist())) == 4


def test_a_lone_candidate_far_from_all_others_keeps_its_design():
    along = np.append(np.linspace(0, 1, 900), 0.5)
    assert 900 in placed(along, 30, pinned=[0, 899], heights=np.arange(901) // 900)
