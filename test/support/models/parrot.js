// Each model is the same parrot: told `RUN[command]`, it calls the agent's shell tool and then says
// "Finished"; told `SHOUT[word]`, it answers with the word in capitals.

/** Every string in a request, however deep. */
export const strings = (value) =>
  typeof value === 'string' ? [value] : Object.values(value ?? {}).flatMap(strings);

/** Each agent's name for its shell tool, and what that tool takes. */
const SHELLS = {
  Bash: (command) => ({ command }),
  bash: (command) => ({ command, description: 'Runs it' }),
  run_shell_command: (command) => ({ command }),
  exec_command: (cmd) => ({ cmd, yield_time_ms: 30_000 }),
};

/** What the model does next: `call` a tool, or else `say` something. */
export function nextTurn(conversation, { toolNames, hasResult }) {
  if (hasResult) return { say: 'Finished' };
  const heard = strings(conversation).join('\n');
  const command = /RUN\[(.+?)\]/.exec(heard)?.[1];
  const name = toolNames.find((one) => Object.hasOwn(SHELLS, one));
  if (command && name) return { call: { name, input: SHELLS[name](command) } };
  return { say: /SHOUT\[(\w+)\]/.exec(heard)?.[1].toUpperCase() ?? 'Hello' };
}
