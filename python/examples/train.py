"""Three traders learn a Cournot market by policy gradient. In equilibrium each bids 30 MW."""

import numpy as np

import dartlab

NOISE = 5.0  # MW: the spread of a trader's trials around its policy
RATE = 1.0  # MW moved for each $/MW of estimated slope


def train(rounds: int = 6000, seed: int = 1) -> tuple[dict[str, float], dict[str, float]]:
    """Returns each trader's learned position in MW, and its regret there in $."""
    random = np.random.default_rng(seed)
    with dartlab.parallel_env("cournot-traders", overrides={"run.rounds": rounds + 1}) as env:
        env.reset(seed=seed)
        policy = {agent: np.zeros(1) for agent in env.agents}
        baseline = dict.fromkeys(env.agents, 0.0)
        for played in range(rounds):
            actions = {}
            for agent, mean in policy.items():
                box = env.action_space(agent)
                actions[agent] = np.clip(random.normal(mean, NOISE), box.low, box.high)
            _, rewards, _, _, _ = env.step(actions)
            for agent, reward in rewards.items():  # REINFORCE, with a step that shrinks
                slope = (reward - baseline[agent]) * (actions[agent] - policy[agent]) / NOISE**2
                policy[agent] += RATE / (1 + played / 50) * slope
                baseline[agent] += 0.1 * (reward - baseline[agent])
        env.step(policy)
        return {agent: float(mean[0]) for agent, mean in policy.items()}, env.regrets()[0]


if __name__ == "__main__":
    positions, regrets = train()
    for name, mw in positions.items():
        print(f"{name} bids {mw:.1f} MW, with a regret of ${regrets[name]:.2f}")
