import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { table } from '../src/cli/table.js';
import { doctor } from '../src/doctor/doctor.js';
import { forReport } from '../src/doctor/report.js';
import { vaultDir } from '../src/vault/folder.js';

export default class Doctor extends Command {
  static override summary = "Check the set-up, and prove the sandbox's seal on this engine";
  static override flags = {
    json: Flags.boolean({
      summary: 'print JSON for a bug report, with none of your names or paths',
    }),
  };

  async run(): Promise<void> {
    const { json } = (await this.parse(Doctor)).flags;
    const checks = await doctor(
      process.env,
      process.cwd(),
      (text) => void process.stderr.write(text),
    );
    const ok = checks.every(({ result }) => result !== 'failed' && result !== 'breach');
    const rows = checks.map(({ name, result, detail }) => [
      name,
      result === 'breach' ? 'BREACH' : result,
      detail,
    ]);
    const report = {
      ok,
      checks: checks.map((check) => forReport(check, vaultDir())),
      version: this.config.userAgent,
    };
    this.log(json ? JSON.stringify(report) : table([['CHECK', 'RESULT', 'DETAIL'], ...rows]));
    if (!ok) process.exitCode = 1;
  }
}
