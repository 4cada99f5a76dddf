import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { repeatable } from '../src/cli/flags.js';
import { codeOf, Failure } from '../src/errors.js';
import { relaySignals, wipeFromProc } from '../src/run/process.js';
import { run } from '../src/run/run.js';
import { Control } from '../src/run/control.js';

const helpGroup = 'Container';
const STATUSES: Record<string, number> = {
  COMMAND_NOT_EXECUTABLE: 126,
  COMMAND_NOT_FOUND: 127,
  CANCELLED: 130,
};

export default class Run extends Command {
  static override summary = 'Run a command that uses credentials without holding them';
  static override usage = 'run [FLAGS] -- COMMAND [ARGS...]';
  static override hiddenAliases = ['vault:run'];
  static override strict = false;
  static override examples = [
    `<%= config.bin %> run --secret API_KEY@api.example.com -- sh -c 'curl -H "Authorization: Bearer $API_KEY" https://api.example.com/'`,
    '<%= config.bin %> run --isolation=container -- claude',
  ];
  static override flags = {
    isolation: Flags.option({
      options: ['host', 'container'] as const,
      summary: 'where the command runs (default: AGENT_VAULT_ISOLATION, else host)',
    })(),
    secret: repeatable(
      'NAME@HOST[,HOST]',
      'give NAME a placeholder that becomes its value on these hosts',
    ),
    'secrets-from': repeatable(
      'FILE',
      'hold the secrets of a .env file or an envelope for this run',
    ),
    service: repeatable('NAME', 'use only these services'),
    egress: Flags.option({
      options: ['strict', 'open'] as const,
      summary: 'whether other hosts are refused (default: strict in a container, else open)',
    })(),
    allow: repeatable('HOST', 'admit this host for this run'),
    image: Flags.string({ helpGroup, helpValue: 'IMAGE', summary: 'use this image, unmodified' }),
    mount: repeatable('SRC:DST[:ro]', 'mount another file or folder', helpGroup),
    env: repeatable('NAME[=VALUE]', 'pass a variable in', helpGroup),
    user: Flags.string({
      helpGroup,
      helpValue: 'UID[:GID]',
      summary: 'run as this user, or as root',
    }),
    memory: Flags.string({ helpGroup, helpValue: 'SIZE', summary: 'limit memory, as in 4g' }),
    cpus: Flags.string({ helpGroup, helpValue: 'N', summary: 'limit processors, as in 1.5' }),
    workspace: Flags.option({
      helpGroup,
      options: ['mount', 'copy'] as const,
      summary:
        'mount the project, or keep a copy in step (default: mount where that can hide secrets)',
    })(),
    private: repeatable('GLOB', 'give the copy its own such git-ignored folders', helpGroup),
    mask: repeatable('GLOB', 'show these files as empty too', helpGroup),
    'no-mask': repeatable('GLOB', 'show these files as they are', helpGroup),
    'home-volume-shared': Flags.boolean({
      helpGroup,
      summary: "keep the agent's state and login across runs",
    }),
    'share-agent-dir': Flags.boolean({
      helpGroup,
      summary: "mount the agent's state folder from your home",
    }),
    keep: Flags.boolean({ helpGroup, summary: "keep the agent's container afterwards" }),
    'no-firewall': Flags.boolean({ helpGroup, summary: 'leave the network open, for debugging' }),
  };

  protected override failureStatus(error: Error): number {
    return STATUSES[codeOf(error) ?? ''] ?? 125;
  }

  async run(): Promise<void> {
    // oclif would reorder the command's own words.
    const cut = this.argv.includes('--') ? this.argv.indexOf('--') : this.argv.length;
    const tail = this.argv.slice(cut + 1);
    const { flags, argv } = await this.parse(Run, this.argv.slice(0, cut)).catch(
      (error: unknown) => {
        throw tail.length === 0 && String(error).includes('Nonexistent flag') ? misplaced() : error;
      },
    );
    if (argv.length > (tail.length > 0 ? 0 : 1)) throw misplaced();
    const control = new Control();
    relaySignals(control);
    process.exitCode = await run(
      {
        command: [...(argv as string[]), ...tail],
        isolation: flags.isolation,
        secrets: flags.secret,
        secretsFrom: flags['secrets-from'],
        services: flags.service,
        egress: flags.egress,
        allow: flags.allow,
        sandbox: {
          image: flags.image,
          mounts: flags.mount,
          env: flags.env,
          user: flags.user,
          memory: flags.memory,
          cpus: flags.cpus,
          workspace: flags.workspace,
          private: flags.private,
          mask: flags.mask,
          noMask: flags['no-mask'],
          homeVolumeShared: flags['home-volume-shared'],
          shareAgentDir: flags['share-agent-dir'],
          keep: flags.keep,
          noFirewall: flags['no-firewall'],
        },
      },
      { config: this.config, control, beforeStart: wipeFromProc },
    );
  }
}

function misplaced(): Failure {
  return new Failure(
    'USAGE',
    'The command and its arguments go after --',
    'For example: agent-vault run -- claude --continue',
  );
}
