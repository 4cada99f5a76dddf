# One agent and one branch for each task. It has not run on a cluster: see ../../sandbox/kubernetes.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: agent-tasks
data:
  '0': Fix the tests that fail.
  '1': Bring the README up to date with the code.
---
apiVersion: batch/v1
kind: Job
metadata:
  name: agents
spec:
  completionMode: Indexed
  completions: 2 # as many as there are tasks
  parallelism: 2
  backoffLimitPerIndex: 0 # a task that fails is not paid for twice, and stops no other
  template:
    spec:
      restartPolicy: Never
      activeDeadlineSeconds: 3600
      terminationGracePeriodSeconds: 120 # to fetch and push the work of a pod that is told to end
      automountServiceAccountToken: false
      initContainers:
        - name: engine
          image: docker:26.1-dind
          restartPolicy: Always # a sidecar, so it ends after the CLI does
          # Without `dockerd` as the first word, this image also listens on the pod's network.
          args: [dockerd, --host=unix:///run/engine/docker.sock, --group=1000]
          startupProbe:
            exec:
              command: [docker, --host=unix:///run/engine/docker.sock, version]
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          securityContext:
            privileged: true
          resources: # the agent runs in here
            requests: { cpu: '1', memory: 4Gi, ephemeral-storage: 10Gi }
          volumeMounts:
            - { name: socket, mountPath: /run/engine }
            - { name: images, mountPath: /var/lib/docker }
      containers:
        - name: cli
          image: registry.example.com/agent-vault:0.1.0
          env:
            - { name: GIT_HOST, value: github.com }
            - { name: REPOSITORY, value: your-org/your-project }
            - { name: POD, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: HOME, value: /home/node }
            - { name: DOCKER_HOST, value: 'unix:///run/engine/docker.sock' }
            - { name: AGENT_VAULT_LINK, value: attach } # the engine cannot see this disk
          command: [sh, -euc]
          args:
            - |
              trap 'exit 143' TERM
              git_with_token() {
                agent-vault run --secrets-from /secrets/keys.env --secret "GIT_TOKEN@$GIT_HOST" -- \
                  git -c credential.username=x-access-token \
                  -c credential.helper='!echo "password=$GIT_TOKEN" #' "$@"
              }
              git config --global user.name Agent
              git config --global user.email agent@example.com
              git_with_token clone "https://$GIT_HOST/$REPOSITORY.git" ~/project
              cd ~/project

              agent-vault run --isolation=container --workspace=review --registries --briefing \
                --secrets-from /secrets/keys.env -- \
                claude -p --dangerously-skip-permissions <"/tasks/$JOB_COMPLETION_INDEX" &
              run=$!
              trap 'kill "$run" 2>/dev/null || true' TERM
              status=0
              wait "$run" || status=$?
              wait # a signal cuts the first wait short

              # The pod's disk ends with it, so unfinished work is pushed too.
              agent-vault apply --branch "agent/$POD"
              git_with_token push origin "agent/$POD"
              exit "$status"
          securityContext:
            runAsUser: 1000
            runAsGroup: 1000
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          resources:
            requests: { cpu: 250m, memory: 512Mi }
          volumeMounts:
            - { name: socket, mountPath: /run/engine }
            - { name: secrets, mountPath: /secrets, readOnly: true }
            - { name: tasks, mountPath: /tasks, readOnly: true }
            - { name: home, mountPath: /home/node }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: secrets, secret: { secretName: agent-keys } }
        - { name: tasks, configMap: { name: agent-tasks } }
        - { name: socket, emptyDir: {} }
        - { name: images, emptyDir: {} }
        - { name: home, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
