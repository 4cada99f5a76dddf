import { join } from 'node:path';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { notify, refuseInsideRun, requireTerminal } from '../src/cli/terminal.js';
import { maskerMaker } from '../src/hooks.js';
import { formatDatabase } from '../src/project/databases.js';
import { PROJECT_FILE, readProjectFile } from '../src/project/file.js';
import {
  askChoices,
  describeChoices,
  findCandidates,
  findOtherUrls,
  saveChoices,
  sureChoices,
} from '../src/project/setup/index.js';
import { Trust } from '../src/project/trust.js';
import { vaultDir } from '../src/vault/folder.js';
import { projectTop } from '../src/vault/projects.js';

export default class Setup extends Command {
  static override summary = "Say where the keys in this project's .env files may go";
  static override description =
    'Matches each to the catalog or to its database, asks, and writes agent-vault.yaml. The keys stay where they are.';
  static override flags = {
    yes: Flags.boolean({ char: 'y', summary: 'take the sure matches, and ask nothing' }),
  };

  async run(): Promise<void> {
    const { yes } = (await this.parse(Setup)).flags;
    refuseInsideRun('setup');
    if (!yes) requireTerminal('setup', 'To take the sure matches without being asked, add --yes.');
    const dir = vaultDir();
    const file = readProjectFile(join(projectTop('.', process.env), PROJECT_FILE));
    // Adding to it approves all of it.
    await new Trust(dir, file).require(yes ? undefined : notify);
    const [masker, forCode] = [await maskerMaker(this.config)(new Map()), [] as string[]];
    const candidates = findCandidates(file, dir, masker, notify, (name) => forCode.push(name));
    const urls = findOtherUrls(file);
    if (candidates.length === 0) {
      if (urls.length === 0)
        notify("this project's .env files have no API key or database URL that is not bound");
      return tellOfOthers(forCode, urls);
    }
    const choices = yes ? sureChoices(candidates) : await askChoices(file, candidates, notify);
    if (!choices) return this.log('Cancelled');
    if (choices.length > 0) {
      await saveChoices(file, dir, choices);
      this.log(`✓ Wrote ${file.path}${yes ? `\n${describeChoices(file, choices)}` : ''}`);
    }
    const passed = candidates.filter(({ values }) => !choices.some((one) => one.values === values));
    const left = passed.filter(({ server }) => !server);
    for (const { variable, server } of passed)
      if (server && yes)
        notify(
          `${variable} leads to ${formatDatabase(server.database)}, which --yes does not take. To be asked: agent-vault setup`,
        );
    if (left.length > 0)
      notify(
        `masked, and bound to no host: ${left.map(({ variable }) => variable).join(', ')}. To bind one: agent-vault bind ${left[0]?.variable ?? ''}@HOST`,
      );
    tellOfOthers(forCode, urls);
  }
}

function tellOfOthers(variables: string[], urls: ReturnType<typeof findOtherUrls>): void {
  for (const { variable, scheme } of urls)
    notify(
      `${variable} (${scheme}://) cannot be bound, since it is no Postgres, Redis or MySQL URL that can be read. To let the agent see and use the real one: agent-vault start --reveal ${variable}, with --forward PORT for a server on your machine, or --allow HOST:PORT`,
    );
  if (variables.length === 0) return;
  const password = variables.find((name) => /PASS(?:WORD|WD)?$/i.test(name));
  const binding = `. If it is a database's password, as for Postgres: agent-vault bind ${password ?? ''}@postgres://HOST:PORT`;
  notify(
    `masked, and for no API: ${variables.join(', ')}. If the code needs one's real value: agent-vault start --reveal NAME${password ? binding : ''}`,
  );
}
