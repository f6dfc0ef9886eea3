# Deploys one fleet to any Prefect server, for a worker that has Rotable installed. See docs/how-to/run-unattended.md.
#   ROTABLE_FOLDER=/srv/fleet ROTABLE_TIMEZONE=Europe/Stockholm prefect --no-prompt deploy --all
name: rotable
build:
  - flows.deployment.require_folder:
      folder: "{{ $ROTABLE_FOLDER }}"
pull: []

definitions:
  fleet: &fleet
    folder: "{{ $ROTABLE_FOLDER }}"
    store: "{{ $ROTABLE_FOLDER }}/store"
  work_pool: &work_pool
    name: rotable

# Neither has a concurrency limit: runs take turns by the store's lock, which a killed run cannot keep.
deployments:
  - name: nightly
    entrypoint: flows.plan.plan
    parameters: *fleet
    work_pool: *work_pool
    schedules:
      - cron: "0 2 * * *"
        timezone: "{{ $ROTABLE_TIMEZONE }}"

  - name: on-event
    entrypoint: flows.reschedule.reschedule
    parameters: *fleet
    work_pool: *work_pool
    triggers:
      # Only a doorbell: the run takes all that is waiting for its own fleet. A burst rings once.
      - type: event
        expect: [rotable.event]
        match:
          prefect.resource.id: rotable.fleet.*
        within: 3
        schedule_after: 3
    schedules:
      # For files in events/, for an event that the trigger dropped, and for those of a failed run.
      - interval: 900
