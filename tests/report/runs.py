"""Generated stats, in the shape that --stats writes."""

import numpy as np

ODD_IDS = [
    "<script>document.title = 'ran'</script>",
    '"><b id="bold">&amp;</b>',
    "$x^2$ and $\\broken{$",
    "</svg><!-- {{ 7 * 7 }}",
    "東京 مرحبا 🙂",
    "  two  spaces ",
]

LADDER = {
    "levels": [
        {
            "level": level,
            "clusters": 40 * level,
            "largest_cluster": 99 - level,
            "chosen": level == 9,
        }
        for level in range(32)
    ],
    "suggested": 9,
    "sampled_share": 0.5,
    "looser": [
        {
            "src": ODD_IDS[0],
            "dst": ODD_IDS[1],
            "score": 0.5,
            "fields": [{ODD_IDS[0]: ODD_IDS[1]}, None],
        }
    ],
    "stricter": [],
}

SEARCH_STEPS = ["samples", "proposals", "improvements", "verdicts"]
STAGES = [
    *[(f"load/{step}", None) for step in ["read", "number", "number", "edges", "blocks"]],
    ("precluster/agreement", None),
    ("precluster/atoms", 1500),
    *[(f"search/{step}", cost) for cost in (1300, 1120, 1050) for step in SEARCH_STEPS],
    *[(f"flip/{step}", cost) for cost in (1180, 1100) for step in SEARCH_STEPS],
    ("compare/regions", None),
    ("compare/keep", 1040),
    ("refine", 1010),
    ("refine", 1000),
    ("certificate/lists", None),
    ("output", None),
]


def cluster(ids, members, seed=0, fields=None):
    random = np.random.default_rng(seed)
    records = [
        {"id": name, "inside": place < members, "lead": 0.25 * (place + 1), "fields": fields}
        for place, name in enumerate(ids)
    ]
    pairs = [
        [i, j, round(random.uniform(-0.4, 1), 2)]
        for j in range(len(ids))
        for i in range(min(j, members))
        if random.random() < (0.8 if j < members else 0.3)
    ]
    return {
        "cluster_id": ids[0],
        "size": members,
        "lead": 0.25,
        "records": records,
        "pairs": pairs,
        "scores": [(weight + 1) / 2 for _, _, weight in pairs],
    }


def run(**changes):
    trace = [
        {
            "stage": stage,
            "bytes_sent": 100_000 * len(stage),
            "peak_machine_bytes": 150_000 * len(stage),
            "mean_machine_bytes": 120_000 * len(stage),
            "seconds": 0.1,
            "cost": cost,
            "minimised": cost + 800 if stage.startswith("flip") else None,
        }
        for stage, cost in STAGES
    ]
    stats = {
        "format_version": 1,
        "input": f"data/{ODD_IDS[1]}.csv",
        "engine": "embedded",
        "options": {"algorithm": "flip", "refine": "quick", "seed": 0, "machine_memory": 4 << 20},
        "vertices": 2460,
        "edges": 9000,
        "clusters": 1234,
        "largest_cluster": 40,
        "components": {"total": 801, "largest": 950, "split": 77},
        "cost": 1000,
        "estimated_cost": None,
        "lower_bound": 960,
        "seconds": 3.3,
        "interrupted": False,
        "rounds": len(trace),
        "shuffles": None,
        "machines": 4,
        "peak_machine_bytes": 3_000_000,
        "machine_peaks": [3_000_000, 2_000_000, 1_500_000, 1_500_000],
        "queries": None,
        "passes": None,
        "stored_words": None,
        "trace": trace,
        "cluster_sizes": [[1, 500], [2, 400], [3, 300], [10, 20], [16, 13], [40, 1]],
        "uncertain_clusters": [
            cluster(ODD_IDS, 4, fields={text: text for text in ODD_IDS}),
            cluster([f"record-{place}" for place in range(30)], 22, fields={"n" * 90: "w" * 200}),
            cluster(["7", "007"], 1),
        ],
    }
    return stats | changes


def streaming_run():
    absent = ["cost", "lower_bound", "rounds", "machines", "peak_machine_bytes", "machine_peaks"]
    return run(
        **dict.fromkeys([*absent, "trace", "uncertain_clusters"]),
        options={"algorithm": "streaming", "refine": "off", "machine_memory": None},
        estimated_cost=1021.7,
        passes=1,
        stored_words=52_000,
    )
