import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';

/** A flag that may be given many times. Left to itself, oclif would take the words after it too. */
export function repeatable(helpValue: string, summary: string, helpGroup?: string, char?: 'p') {
  return Flags.string({
    helpValue,
    summary,
    helpGroup,
    char,
    multiple: true,
    multipleNonGreedy: true,
  });
}

export const serviceName = {
  name: Args.string({
    description: 'a service, a group of them, or the host of one',
    required: true,
    ignoreStdin: true,
  }),
};

export const pastRun = {
  run: Args.string({
    description: "a run's ID, or the start of it (default: this project's last)",
    ignoreStdin: true,
  }),
};

export const liveRun = {
  run: Args.string({
    description: "a run's ID, or the start of it (default: this project's only one)",
    ignoreStdin: true,
  }),
};
