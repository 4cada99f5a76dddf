// The flags that `run`, `start` and `image build` share.
import * as Flags from '@oclif/core/flags';
import { repeatable } from '../cli/flags.js';

export const imageFlags = (helpGroup?: string) => ({
  image: Flags.string({
    helpGroup,
    helpValue: 'IMAGE',
    summary: 'use this image, with the agent added if it lacks it',
  }),
  build: Flags.string({
    helpGroup,
    helpValue: 'FILE',
    summary: 'take the image from this Dockerfile or devcontainer.json, once approved',
  }),
  package: repeatable('NAME', 'add this Debian package to the image', helpGroup),
  'agent-version': Flags.string({
    helpGroup,
    helpValue: 'VERSION',
    summary: 'install this version of the agent, or latest',
  }),
});
