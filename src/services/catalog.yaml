# What `agent-vault service add NAME` adds. Each secret's variable is its key in upper case unless
# `env` says otherwise, so keys are named after the variable that the provider's own tools read.
# `shape` is a pattern for the start of the provider's keys, by which `setup` knows one.
# `ownHost` says that `{host}` is the user's to name. Raise `revision` with each change to an entry's
# services, and give a new service that number as `since`: `service update` goes by both.
catalog:
  - name: anthropic
    revision: 2
    description: Claude models, with an API key
    docs: https://docs.anthropic.com/en/api/overview
    shape: 'sk-ant-'
    services:
      - name: anthropic
        host: api.anthropic.com
        auth: { type: api-key, key: anthropic-api-key, header: x-api-key }
        deny:
          - /api/oauth/*/create_api_key
          - POST /v1/tunnels/{id}/reveal_token
          - POST /v1/tunnels/{id}/rotate_token
          - POST /v1/organizations/webhooks/{id}/regenerate_signing_secret

  - name: cerebras
    description: Models hosted by Cerebras
    docs: https://inference-docs.cerebras.ai/api-reference/authentication
    shape: 'csk-'
    services:
      - name: cerebras
        host: api.cerebras.ai
        auth: { type: bearer, token: cerebras-api-key }

  - name: cloudflare
    revision: 2
    description: Cloudflare, with an API token
    docs: https://developers.cloudflare.com/fundamentals/api/how-to/make-api-calls/
    services:
      - name: cloudflare
        host: api.cloudflare.com
        auth: { type: bearer, token: cloudflare-api-token }
        # wrangler uploads assets with a token that the API has just given it.
        keep:
          - /client/v4/accounts/*/workers/assets/upload*
          - /client/v4/pages/assets/*
        deny:
          - POST /client/v4/user/tokens
          - PUT,DELETE /client/v4/user/tokens/*
          - POST /client/v4/accounts/{id}/tokens
          - PUT,DELETE /client/v4/accounts/{id}/tokens/*
          - POST /client/v4/{kind}/{id}/access/service_tokens*
          - /client/v4/accounts/{id}/cfd_tunnel/{tunnel}/token
          - /client/v4/accounts/{id}/warp_connector/{tunnel}/token
          - /client/v4/accounts/{id}/r2/temp-access-credentials
          - /client/v4/accounts/{id}/images/v1/keys*
          - POST /client/v4/accounts/{id}/stream/keys
          - POST /client/v4/accounts/{id}/calls/turn_keys
          - POST /client/v4/accounts/{id}/*/rotate_secret

  - name: cohere
    revision: 2
    description: Cohere models
    docs: https://docs.cohere.com/reference/about
    services:
      - name: cohere
        host: api.cohere.com
        auth: { type: bearer, token: cohere-api-key }
        env: [CO_API_KEY, COHERE_API_KEY]
      # Where older SDKs and OpenAI's go.
      - name: cohere-ai
        since: 2
        host: api.cohere.ai
        auth: { type: bearer, token: cohere-api-key }

  - name: datadog
    revision: 2
    description: Datadog's US1 site, with an API key and an application key
    docs: https://docs.datadoghq.com/api/latest/authentication/
    services:
      - name: datadog
        host: api.datadoghq.com
        auth:
          type: custom
          headers:
            DD-API-KEY: '{{ dd-api-key }}'
            DD-APPLICATION-KEY: '{{ dd-app-key }}'
        deny:
          - /api/v1/api_key*
          - /api/v1/application_key*
          - /api/v2/api_keys*
          - /api/v2/application_keys*
          - /api/v2/current_user/application_keys*
          - /api/v2/service_accounts/{id}/application_keys*
          - POST /api/v2/service_accounts/{id}/access_tokens
          - POST /api/v2/personal_access_tokens

  - name: deepseek
    description: DeepSeek models
    docs: https://api-docs.deepseek.com/
    shape: 'sk-[0-9a-f]{32}$'
    services:
      - name: deepseek
        host: api.deepseek.com
        auth: { type: bearer, token: deepseek-api-key }

  - name: discord
    description: Discord's HTTP API, as a bot
    docs: https://discord.com/developers/docs/reference#authentication
    services:
      - name: discord
        host: discord.com/api/*
        auth: { type: api-key, key: discord-token, header: Authorization, prefix: 'Bot ' }

  - name: elevenlabs
    revision: 2
    description: ElevenLabs speech
    docs: https://elevenlabs.io/docs/api-reference/authentication
    shape: 'sk_[0-9a-f]{40}'
    services:
      - name: elevenlabs
        host: api.elevenlabs.io
        auth: { type: api-key, key: elevenlabs-api-key, header: xi-api-key }
        deny:
          - POST /v1/service-accounts*
          - POST /v1/workspaces/api-keys/disable

  - name: fireworks
    description: Models hosted by Fireworks AI
    docs: https://docs.fireworks.ai/getting-started/quickstart
    shape: 'fw_'
    services:
      - name: fireworks
        host: api.fireworks.ai
        auth: { type: bearer, token: fireworks-api-key }

  - name: gemini
    description: Google's Gemini models
    docs: https://ai.google.dev/gemini-api/docs/api-key
    shape: 'AIza'
    services:
      - name: gemini
        host: generativelanguage.googleapis.com
        auth: { type: api-key, key: gemini-api-key, header: x-goog-api-key }

  - name: github
    revision: 2
    description: GitHub's API, files, releases, and git over HTTPS with LFS
    docs: https://docs.github.com/en/rest/authentication/authenticating-to-the-rest-api
    shape: 'gh[pousr]_|github_pat_'
    services:
      - name: github
        host: api.github.com
        auth: { type: bearer, token: github-token }
        env: [GITHUB_TOKEN, GH_TOKEN]
        deny:
          # A repository is /repos/OWNER/NAME or /repositories/ID.
          - POST */actions/runners/registration-token
          - POST */actions/runners/remove-token
          - POST */actions/runners/generate-jitconfig
          - POST /app/installations/{id}/access_tokens
          - POST /app-manifests/{code}/conversions
          - /applications/{id}/token*
          - POST /authorizations*
          - DELETE /installation/token
          - POST /credentials/revoke
          # The agent's own SSH key would outlast the run.
          - POST /user/keys
          - POST /repos/{owner}/{repo}/keys
          - POST /repositories/{id}/keys
      - name: github-uploads
        host: uploads.github.com
        auth: { type: bearer, token: github-token }
      - name: github-git
        host: github.com
        auth: { type: basic, username: { value: x-access-token }, password: github-token }
        keep:
          - /*/info/lfs/*
      - name: github-raw
        since: 2
        host: raw.githubusercontent.com
        auth: { type: bearer, token: github-token }
        methods: [GET, HEAD]
      # The links to these hosts are signed, or come with a token of their own.
      - name: github-archives
        since: 2
        host: codeload.github.com
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: github-releases
        since: 2
        host: release-assets.githubusercontent.com
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: github-objects
        since: 2
        host: objects.githubusercontent.com
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: github-media
        since: 2
        host: media.githubusercontent.com
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: github-lfs
        since: 2
        host: lfs.github.com
        auth: { type: passthrough }
      - name: github-lfs-downloads
        since: 2
        host: github-cloud.githubusercontent.com
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: github-lfs-uploads
        since: 2
        host: github-cloud.s3.amazonaws.com
        auth: { type: passthrough }
        methods: [GET, HEAD, PUT]

  - name: github-packages
    description: GitHub's registries for npm, Maven, RubyGems and NuGet
    docs: https://docs.github.com/en/packages/learn-github-packages/introduction-to-github-packages
    services:
      - name: github-packages
        host: npm.pkg.github.com
        auth: { type: bearer, token: github-packages-token }
        env: [GITHUB_PACKAGES_TOKEN, NODE_AUTH_TOKEN]
      - name: github-packages-maven
        host: maven.pkg.github.com
        auth: { type: basic, username: { value: x-access-token }, password: github-packages-token }
      - name: github-packages-rubygems
        host: rubygems.pkg.github.com
        auth: { type: basic, username: { value: x-access-token }, password: github-packages-token }
      - name: github-packages-nuget
        host: nuget.pkg.github.com
        auth: { type: basic, username: { value: x-access-token }, password: github-packages-token }
      - name: github-packages-npm-files
        host: pkg-npm.githubusercontent.com
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: github-packages-files
        host: github-registry-files.githubusercontent.com
        auth: { type: passthrough }
        methods: [GET, HEAD]

  - name: gitlab
    revision: 2
    description: GitLab's API, and git over HTTPS with LFS
    docs: https://docs.gitlab.com/api/rest/authentication/
    shape: 'glpat-'
    ownHost: { default: gitlab.com }
    services:
      - name: gitlab
        host: '{host}/api/*'
        auth: { type: api-key, key: gitlab-token, header: PRIVATE-TOKEN }
        deny:
          - POST,DELETE /api/v4/personal_access_tokens*
          - POST /api/v4/*/personal_access_tokens
          - POST /api/v4/*_tokens/{token}/rotate
          - POST /api/v4/*/access_tokens
          - DELETE /api/v4/{kind}/{id}/access_tokens/{token}
          - POST /api/v4/users/{id}/impersonation_tokens
          - POST /api/v4/{kind}/{id}/deploy_tokens
          - POST /api/v4/projects/{id}/cluster_agents/{agent}/tokens
          - POST /api/v4/user/runners
          - POST /api/v4/*/reset_registration_token
          - POST /api/v4/*/reset_authentication_token
          - /api/v4/projects/{id}/triggers*
          - /api/v4/{kind}/{id}/variables*
          - /api/v4/projects/{id}/secure_files/{file}/download
          - POST /api/v4/user/keys
          - POST /api/v4/users/{id}/keys
          - POST /api/v4/projects/{id}/deploy_keys
          - /jwt/auth
          - /oauth/token
      - name: gitlab-git
        host: '{host}'
        auth: { type: basic, username: { value: oauth2 }, password: gitlab-token }
        # LFS comes with a token that the server has just issued.
        keep:
          - /*/gitlab-lfs/objects/*
          - /*/info/lfs/*

  - name: groq
    description: Models hosted by Groq
    docs: https://console.groq.com/docs/quickstart
    shape: 'gsk_'
    services:
      - name: groq
        host: api.groq.com
        auth: { type: bearer, token: groq-api-key }

  - name: huggingface
    description: Hugging Face's hub, its files, and inference
    docs: https://huggingface.co/docs/hub/security-tokens
    shape: 'hf_'
    services:
      - name: huggingface
        host: huggingface.co
        auth: { type: bearer, token: hf-token }
        keep:
          - /*/info/lfs/objects/verify
        keys:
          - { key: hf-token, startsWith: [hf_] }
      - name: huggingface-router
        host: router.huggingface.co
        auth: { type: bearer, token: hf-token }
      # The links to these hosts are signed, or come with a token of their own.
      - name: huggingface-xet
        host: '*.xethub.hf.co'
        auth: { type: passthrough }
      - name: huggingface-xet-eu
        host: '*.xethub-eu.hf.co'
        auth: { type: passthrough }
      - name: huggingface-lfs
        host: '*.hf.co'
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: huggingface-cdn
        host: '*.cdn.hf.co'
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: huggingface-cdn-aws
        host: '*.aws.cdn.hf.co'
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: huggingface-cdn-gcp
        host: '*.gcp.cdn.hf.co'
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: huggingface-cdn-gcp-us
        host: '*.us.gcp.cdn.hf.co'
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: huggingface-uploads
        host: hf-hub-lfs-us-east-1.s3-accelerate.amazonaws.com
        auth: { type: passthrough }
        methods: [PUT]

  - name: jira
    description: Jira Cloud, with your email address and an API token
    docs: https://developer.atlassian.com/cloud/jira/platform/basic-auth-for-rest-apis/
    ownHost: { example: your-site.atlassian.net }
    services:
      - name: jira
        host: '{host}/rest/*'
        auth: { type: basic, username: jira-email, password: jira-api-token }
        keys:
          - { key: jira-email, public: true }
        deny:
          - /rest/pat/*
      - name: jira-attachments
        host: api.media.atlassian.com
        auth: { type: passthrough }
        methods: [GET, HEAD]

  - name: linear
    revision: 2
    description: Linear, with a personal API key
    docs: https://linear.app/developers/graphql
    shape: 'lin_api_'
    services:
      # A personal key takes no "Bearer".
      - name: linear
        host: api.linear.app
        auth: { type: api-key, key: linear-api-key, header: Authorization }
      - name: linear-files
        since: 2
        host: uploads.linear.app
        auth: { type: api-key, key: linear-api-key, header: Authorization }
        methods: [GET, HEAD]
      - name: linear-uploads
        since: 2
        host: storage.googleapis.com/uploads.linear.app/*
        auth: { type: passthrough }
        methods: [PUT]

  - name: mistral
    description: Mistral models
    docs: https://docs.mistral.ai/api
    services:
      - name: mistral
        host: api.mistral.ai
        auth: { type: bearer, token: mistral-api-key }

  - name: notion
    description: Notion pages and databases
    docs: https://developers.notion.com/reference/authentication
    shape: 'ntn_|secret_'
    services:
      - name: notion
        host: api.notion.com
        auth: { type: bearer, token: notion-token }
        env: [NOTION_TOKEN, NOTION_ACCESS_TOKEN]

  - name: npm
    description: npm's registry or your own, publishing included
    docs: https://docs.npmjs.com/about-access-tokens
    ownHost: { ask: npm, example: npm.example.com }
    services:
      - name: npm
        host: '{host}'
        auth: { type: bearer, token: npm-token }
        deny:
          - '*/-/npm/v1/tokens*'
          - '*/-/npm/v1/oidc/*'
          - POST */-/npm/v1/user
          - '*/-/v1/login'
          - PUT,DELETE */-/user/*

  - name: openai
    revision: 2
    description: OpenAI models
    docs: https://platform.openai.com/docs/api-reference/authentication
    shape: 'sk-(?!ant-|or-)'
    services:
      - name: openai
        host: api.openai.com
        auth: { type: bearer, token: openai-api-key }
        deny:
          - POST /v1/organization/admin_api_keys
          - POST /v1/organization/projects/{id}/service_accounts
          - POST /v1/organization/projects/*/api_keys

  - name: openrouter
    revision: 2
    description: Many providers' models through OpenRouter
    docs: https://openrouter.ai/docs/api-reference/authentication
    shape: 'sk-or-'
    services:
      - name: openrouter
        host: openrouter.ai/api/*
        auth: { type: bearer, token: openrouter-api-key }
        deny:
          - POST /api/v1/keys
          - /api/v1/auth/keys*

  - name: pagerduty
    description: PagerDuty's REST API
    docs: https://developer.pagerduty.com/docs/authentication
    services:
      - name: pagerduty
        host: api.pagerduty.com
        auth: { type: api-key, key: pagerduty-api-key, prefix: 'Token token=' }
        deny:
          - /services/{id}/integrations*

  - name: perplexity
    description: Perplexity search and models
    docs: https://docs.perplexity.ai/
    shape: 'pplx-'
    services:
      - name: perplexity
        host: api.perplexity.ai
        auth: { type: bearer, token: perplexity-api-key }

  - name: postmark
    description: Postmark email, with a server's token
    docs: https://postmarkapp.com/developer/api/overview
    services:
      - name: postmark
        host: api.postmarkapp.com
        auth: { type: api-key, key: postmark-server-token, header: X-Postmark-Server-Token }
        deny:
          # A server's record lists all its tokens.
          - /server
          - /servers*

  - name: replicate
    revision: 2
    description: Models hosted by Replicate
    docs: https://replicate.com/docs/topics/security/api-tokens
    shape: 'r8_'
    services:
      - name: replicate
        host: api.replicate.com
        auth: { type: bearer, token: replicate-api-token }
        deny:
          - /v1/webhooks/default/secret
      - name: replicate-outputs
        since: 2
        host: replicate.delivery
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: replicate-outputs-more
        since: 2
        host: '*.replicate.delivery'
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: replicate-streams
        since: 2
        host: stream.replicate.com
        auth: { type: passthrough }
        methods: [GET, HEAD]
      - name: replicate-streaming
        since: 2
        host: streaming.api.replicate.com
        auth: { type: passthrough }
        methods: [GET, HEAD]

  - name: resend
    revision: 2
    description: Resend email
    docs: https://resend.com/docs/api-reference/introduction
    shape: 're_'
    services:
      - name: resend
        host: api.resend.com
        auth: { type: bearer, token: resend-api-key }
        deny:
          - POST,DELETE /api-keys*
          - POST /webhooks/{id}/signing-secret/rotate

  - name: sendgrid
    revision: 2
    description: SendGrid email
    docs: https://www.twilio.com/docs/sendgrid/api-reference/how-to-use-the-sendgrid-v3-api/authentication
    shape: 'SG\.'
    services:
      - name: sendgrid
        host: api.sendgrid.com
        auth: { type: bearer, token: sendgrid-api-key }
        deny:
          - POST,PUT,DELETE /v3/api_keys*

  - name: sentry
    revision: 2
    description: Sentry's web API, in the US and EU regions
    docs: https://docs.sentry.io/api/auth/
    shape: 'sntry[su]_'
    services:
      - name: sentry
        host: sentry.io/api/0/*
        auth: { type: bearer, token: sentry-auth-token }
        deny: &sentry-keys
          - /api/0/api-tokens*
          - /api/0/api-applications*
          - POST /api/0/organizations/{org}/org-auth-tokens
          - /api/0/sentry-apps/{app}/api-tokens*
          - /api/0/sentry-apps/{app}/rotate-secret
      - name: sentry-us
        host: us.sentry.io/api/0/*
        auth: { type: bearer, token: sentry-auth-token }
        deny: *sentry-keys
      - name: sentry-de
        host: de.sentry.io/api/0/*
        auth: { type: bearer, token: sentry-auth-token }
        deny: *sentry-keys

  - name: shopify
    description: A Shopify store's Admin API
    docs: https://shopify.dev/docs/api/admin-graphql
    ownHost: { example: your-store.myshopify.com }
    services:
      - name: shopify
        host: '{host}/admin/*'
        auth: { type: api-key, key: shopify-access-token, header: X-Shopify-Access-Token }
        deny:
          - /admin/oauth/access_token
          - /admin/*storefront_access_tokens*
          - /admin/*access_tokens/delegate
          - DELETE /admin/*api_permissions/current

  - name: slack
    revision: 2
    description: Slack's Web API and files, as a bot
    docs: https://api.slack.com/web
    shape: 'xox[bp]-'
    services:
      - name: slack
        host: slack.com/api/*
        auth: { type: bearer, token: slack-bot-token }
        # Bolt sends the token in the form too.
        substitutions:
          - { key: slack-bot-token, in: ['form:token'] }
        # Socket Mode has a token of its own.
        keep:
          - /api/apps.connections.open
        deny:
          - /api/auth.revoke
          - /api/oauth.*
          - /api/openid.connect.token
          - /api/tooling.tokens.rotate
          - /api/apps.manifest.create
      - name: slack-files
        since: 2
        host: files.slack.com
        auth: { type: bearer, token: slack-bot-token }

  - name: stripe
    revision: 2
    description: Stripe's API and file uploads
    docs: https://docs.stripe.com/api/authentication
    shape: '[sr]k_(live|test)_'
    services:
      - name: stripe
        host: api.stripe.com
        auth: { type: bearer, token: stripe-api-key }
        keys:
          - { key: stripe-api-key, startsWith: [sk_live_, sk_test_, rk_live_, rk_test_, sk_org_] }
        deny:
          - GET /v1/apps/secrets*
      - name: stripe-files
        host: files.stripe.com
        auth: { type: bearer, token: stripe-api-key }

  - name: supabase
    description: A Supabase project's data, auth and storage
    docs: https://supabase.com/docs/guides/api/api-keys
    ownHost: { example: your-project.supabase.co }
    services:
      - name: supabase
        host: '{host}'
        auth:
          type: custom
          headers:
            apikey: '{{ supabase-secret-key }}'
            Authorization: 'Bearer {{ supabase-secret-key }}'
        env: [SUPABASE_SECRET_KEY, SUPABASE_SERVICE_ROLE_KEY]
        # A client with the publishable key, or a user's session, must not become the administrator.
        keep: [/*]

  - name: supabase-management
    description: Supabase's Management API, as its CLI uses it
    docs: https://supabase.com/docs/reference/api/introduction
    shape: 'sbp_'
    services:
      - name: supabase-management
        host: api.supabase.com
        auth: { type: bearer, token: supabase-access-token }
        keys:
          # The CLI takes nothing but 40 hexadecimal digits.
          - key: supabase-access-token
            placeholder: sbp_0000000000000000000000000000000000000000
        deny:
          - /v1/projects/{ref}/api-keys*
          - /v1/projects/{ref}/claim-token
          - /v1/projects/{ref}/cli/login-role
          - /v1/projects/{ref}/config/auth
          - /v1/projects/{ref}/config/auth/signing-keys*
          - /v1/projects/{ref}/database/password
          - /v1/projects/{ref}/pgsodium
          - /v1/projects/{ref}/postgrest
          - GET /v1/projects/{ref}/secrets
          - GET /v1/branches/{id}
          - /v1/oauth/token

  - name: telegram
    revision: 2
    description: Telegram's Bot API
    docs: https://core.telegram.org/bots/api#authorizing-your-bot
    shape: '\d{6,}:'
    services:
      - name: telegram
        host: api.telegram.org
        auth: { type: passthrough }
        substitutions:
          - { key: telegram-bot-token, in: [path] }
        keys:
          - { key: telegram-bot-token, startsWith: ['#:'] }

  - name: together
    description: Models hosted by Together AI
    docs: https://docs.together.ai/docs/api-keys-authentication
    services:
      - name: together
        host: api.together.ai
        auth: { type: bearer, token: together-api-key }
      # Where older SDKs go.
      - name: together-xyz
        host: api.together.xyz
        auth: { type: bearer, token: together-api-key }

  - name: twilio
    revision: 2
    description: Twilio messages and calls
    docs: https://www.twilio.com/docs/usage/requests-to-twilio
    services:
      - name: twilio
        host: api.twilio.com
        auth: { type: basic, username: twilio-account-sid, password: twilio-auth-token }
        substitutions:
          # Twilio's SDKs refuse an account SID that does not start with AC.
          - { key: twilio-account-sid, placeholder: AC__twilio_account_sid__, in: [path] }
        keys:
          # It stands in every link to a next page.
          - { key: twilio-account-sid, startsWith: [AC], public: true }
        deny:
          # An account's record holds its auth token.
          - /{version}/Accounts
          - /{version}/Accounts/{sid}
          - POST /{version}/Accounts/{sid}/Keys
          - POST /{version}/Accounts/{sid}/SigningKeys

  - name: vercel
    revision: 2
    description: Vercel's REST API
    docs: https://vercel.com/docs/rest-api
    services:
      - name: vercel
        host: api.vercel.com
        auth: { type: bearer, token: vercel-token }
        keys:
          - { key: vercel-token, startsWith: [vcp_] }
        deny:
          # Most paths work with any version before them, or none.
          - POST */user/tokens
          - DELETE */user/tokens/*
          - POST */api-keys
          - POST */projects/{id}/token
          - PATCH */protection-bypass
          - POST */credentials/rotate
          - '*/edge-config/{id}/token*'
          - '*/global-config/{id}/token*'
          # These give a project's secrets, decrypted.
          - '*/env/pull/*'
          - GET */projects/{id}/env*
          - GET /{version}/env/{id}

  - name: xai
    description: xAI's Grok models, over REST
    docs: https://docs.x.ai/developers/quickstart
    shape: 'xai-'
    services:
      - name: xai
        host: api.x.ai
        auth: { type: bearer, token: xai-api-key }
