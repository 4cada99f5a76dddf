// Reading a Dockerfile, and adding a build's settings to it.
import { DockerfileParser, type Instruction, ModifiableInstruction } from 'dockerfile-ast';

export interface Reading {
  /** The images that it starts from or copies from. */
  images: string[];
  /** The paths that it takes from its context. */
  sources: string[];
  /** The classic builder would fail on it, or leave its platform's variables empty. */
  needsBuildKit: boolean;
  /** Whether any step runs a program. */
  runs: boolean;
  /** Its text with these lines at the top of each stage that runs a program. */
  withLines: (lines: string[]) => string;
}

const CLASSIC_FLAG = /^--(?:from|chown|platform)=/;
const PLATFORM_VARIABLE = /\$\{?(?:TARGET|BUILD)(?:PLATFORM|OS|ARCH|VARIANT)\b/;
const HEREDOC = /(?:^|\s)<<-?["']?\w+/;

const textOf = (step: Instruction) => step.getArgumentsContent() ?? '';
const wordsOf = (step: Instruction) => textOf(step).split(/\s+/);
const flagsOf = (step: Instruction) =>
  step instanceof ModifiableInstruction ? step.getFlags().map((flag) => flag.toString()) : [];

export function readDockerfile(text: string, args: Record<string, string>): Reading {
  const parsed = DockerfileParser.parse(text);
  const steps = parsed.getInstructions();
  const of = (...keywords: string[]) =>
    steps.filter((step) => keywords.includes(step.getKeyword()));
  const values = new Map<string, string>();
  const expand = (word: string) =>
    word.replace(
      /\$(?:(\w+)|\{(\w+)(?::?-([^}]*))?\})/g,
      (_, bare?: string, braced?: string, fallback?: string) =>
        values.get(bare ?? braced ?? '') || (fallback ?? ''),
    );
  for (const property of parsed.getInitialARGs().flatMap((arg) => arg.getProperties()))
    values.set(property.getName(), args[property.getName()] ?? expand(property.getValue() ?? ''));

  const froms = parsed.getFROMs();
  const stages = froms.flatMap((from, n) => [`${n}`, from.getBuildStage()?.toLowerCase()]);
  const copiedFrom = (step: Instruction) => /^--from=(.+)/m.exec(flagsOf(step).join('\n'))?.[1];
  const named = [
    // An image for another platform is the builder's to pull.
    ...froms.filter((from) => !from.getPlatformFlag()).map((from) => from.getImage() ?? ''),
    ...of('COPY').flatMap((step) => copiedFrom(step) ?? []),
  ].map((name) => expand(name).replace(/["']/g, ''));
  const working = of('RUN', 'COPY', 'ADD');
  const running = froms.filter((from, n) => {
    const next = froms[n + 1];
    const stage = steps.slice(steps.indexOf(from), next && steps.indexOf(next));
    return stage.some((step) => step.getKeyword() === 'RUN');
  });
  return {
    images: [...new Set(named)].filter(
      (name) => name && name !== 'scratch' && !stages.includes(name.toLowerCase()),
    ),
    sources: [
      ...of('COPY', 'ADD')
        .filter((step) => !copiedFrom(step) && !HEREDOC.test(textOf(step)))
        .flatMap((step) => wordsOf(step).slice(0, -1))
        .map((word) => word.replace(/^\[?"|",?$/g, '')),
      ...of('RUN')
        .flatMap(flagsOf)
        .filter((flag) => /^--mount=/.test(flag) && !/from=|type=(?!bind)/.test(flag))
        .map(() => '.'),
    ],
    needsBuildKit:
      steps.some((step) => PLATFORM_VARIABLE.test(textOf(step))) ||
      working.some(
        (step) => HEREDOC.test(textOf(step)) || !flagsOf(step).every((it) => CLASSIC_FLAG.test(it)),
      ),
    runs: running.length > 0,
    withLines(added) {
      const lines = text.split(/\r\n?|\n/);
      for (const from of running.toReversed())
        lines.splice(from.getRange().end.line + 1, 0, ...added);
      return lines.join('\n');
    },
  };
}
