import { expect } from 'vitest';

const STATE =
  'git status --porcelain --branch; git for-each-ref refs/heads refs/tags; git rev-parse HEAD';
export const commit = (name, text = name) =>
  `echo ${text} >${name}; git add ${name}; git commit -qm ${text}`;

/** Both sides show the same, and git finds no fault on either. */
export function expectAlike(user, agent, folder = '.') {
  const [users, agents] = [user, agent].map((side) =>
    side.sh(`cd ${folder}; ${STATE}; git fsck --no-dangling 2>&1`),
  );
  expect(users, agent.notices()).toBe(agents);
  expect(users).not.toMatch(/error|missing|broken/);
  return users;
}

export function withRemote(user) {
  user.sh(
    'git clone -q --bare . ../remote.git; git remote add origin "$(realpath ../remote.git)"; git fetch -q; git branch -qu origin/main',
  );
  return user;
}
